// Random legal sequences of the fast commands, polled and paused at random, must give the data that
// was written and leave the cells that the plain commands leave.

#include <fmt/format.h>

#include "device/tools/bus_runner.h"
#include "tests/support/seeds.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

// Writes one script with the fast commands, and one with the plain ones.
class TwoScripts {
 public:
  TwoScripts(const Profile& profile, std::uint64_t seed) : profile_(profile), random_(seed) {}
  virtual ~TwoScripts() = default;

  void Compare() {
    for (int step = 0; step < 40; ++step) Step();
    TestArray fast(profile_);
    TestArray plain(profile_);
    Perform(fast_, fast.array);
    Perform(plain_, plain.array);
    for (PageId page; page.value < kBlocks * kPages; ++page) {
      ASSERT_EQ(fast.image.state(page).programs, plain.image.state(page).programs) << page.value;
      if (plain.image.state(page).stored == 0) continue;
      ASSERT_TRUE(std::ranges::equal(fast.image.cells(page), plain.image.cells(page)))
          << page.value;
    }
  }

 protected:
  static constexpr std::uint32_t kBlocks = 4;
  static constexpr std::uint32_t kPages = 64;
  using Halves = std::array<std::uint32_t, 2>;  // the byte that fills each half of a page's data

  virtual void Step() = 0;

  bool Heads() { return random_.Below(2U) == 0; }
  Halves NewHalves() { return {random_.Below(255U), random_.Below(255U)}; }
  Halves HalvesOf(std::uint32_t page) const {
    return contents_.contains(page) ? contents_.at(page) : Halves{0xFF, 0xFF};
  }
  // The first page of the block that is past all those programmed.
  std::uint32_t NextIn(std::uint32_t block) const {
    std::uint32_t index = kPages;
    while (index > 0 && !contents_.contains(block * kPages + index - 1)) --index;
    return index;
  }
  void NoteErase(std::uint32_t block) {
    std::erase_if(contents_, [&](const auto& entry) { return entry.first / kPages == block; });
  }
  std::string Delay() {
    return fmt::format("delay {}ns\n", random_.Below(1U << random_.Below(20U)));
  }

  const Profile& profile_;
  Random random_;
  std::map<std::uint32_t, Halves> contents_;
  std::string fast_;
  std::string plain_;

 private:
  void Perform(const std::string& script, Array& array) const {
    const auto complain = [&](std::uint32_t line, const std::string& text) {
      ADD_FAILURE() << "line " << line << ": " << text << "\n" << script;
    };
    RunBusScript(array, ParseBusScript(script, "script", profile_.family), true,
                 {[](const auto&) {}, complain});
  }
};

class LargePageScripts final : public TwoScripts {
 public:
  LargePageScripts(const Profile& profile, std::uint64_t seed) : TwoScripts(profile, seed) {
    fast_ = plain_ = "cmd ff; wait\n";
  }

 private:
  using Pages = std::vector<std::uint32_t>;

  void Step() override {
    const std::uint32_t block = random_.Below(kBlocks);
    Pages blocks{block};
    if (Heads()) blocks = {block & ~1U, block | 1U};
    std::uint32_t next = 0;
    for (const std::uint32_t one : blocks) next = std::max(next, NextIn(one));
    const std::uint32_t count = 1 + random_.Below(4U);
    const std::uint32_t kind = next + count >= kPages ? 0 : random_.Below(8U);
    if (kind == 0) return Erase(blocks);
    if (kind <= 3) return Program(blocks, next, count);
    if (kind == 4) return CopyBack(blocks, next);
    Read(blocks, random_.Below(next + 1), count);
  }

  [[nodiscard]] bool onfi() const { return profile_.Has(Group::kOnfi); }
  static std::string Row(std::uint32_t page) { return fmt::format("{:02x} 00 00", page); }
  static std::string Full(std::uint32_t page, std::uint32_t column = 0) {
    return fmt::format("addr {:02x} {:02x} {}\n", column & 0xFF, column >> 8, Row(page));
  }

  Pages PagesAt(Pages blocks, std::uint32_t index) {
    if (!profile_.rules.plane_zero_first && Heads()) std::ranges::reverse(blocks);
    for (std::uint32_t& block : blocks) block = block * kPages + index;
    return blocks;
  }

  std::string Pause() { return Heads() ? "" : "pin ce 1; cmd ff; " + Delay() + "pin ce 0\n"; }

  // Returns whether it has left the chip in status mode.
  bool Wait() {
    const bool polled = Heads();
    if (polled) fast_ += Delay() + (onfi() || Heads() ? "cmd 70" : "cmd f1") + "; read 2\n";
    fast_ += Pause() + "wait\n";
    return polled;
  }

  void PlainProgram(std::uint32_t page, Halves halves) {
    contents_[page] = halves;
    plain_ += fmt::format("cmd 80; {}write {:02x}*1024 {:02x}*1024; cmd 10; wait\n", Full(page),
                          halves[0], halves[1]);
  }

  void Send(Halves halves) {
    fast_ += fmt::format("write {:02x}*1024\n", halves[0]) + Pause();
    fast_ += fmt::format("{}write {:02x}*1024\n", Heads() ? "cmd 85; addr 00 04; " : "", halves[1]);
  }

  void Confirm(bool other_plane_follows, const char* code) {
    fast_ += fmt::format("cmd {}\n", other_plane_follows ? "11" : code);
    Wait();
  }

  void Erase(const Pages& blocks) {
    for (const std::uint32_t page : PagesAt(blocks, 0)) {
      NoteErase(page / kPages);
      plain_ += fmt::format("cmd 60; addr {}; cmd d0; wait\n", Row(page));
      fast_ += fmt::format("cmd 60; addr {}\n", Row(page));
      if (!onfi() || page / kPages == blocks.back() || Heads()) continue;
      fast_ += "cmd d1\n";
      Wait();
    }
    Confirm(false, "d0");
  }

  void Program(const Pages& blocks, std::uint32_t first, std::uint32_t count) {
    const bool cached = profile_.Has(Group::kCacheProgram) && Heads();
    for (std::uint32_t index = first; index < first + count; ++index) {
      const bool again = profile_.Has(Group::kReprogram) && index != first && Heads();
      const Pages pages = PagesAt(blocks, index);
      for (const std::uint32_t page : pages) {
        const Halves halves = again ? HalvesOf(page - 1) : NewHalves();
        PlainProgram(page, halves);
        fast_ += fmt::format("cmd {}; {}",
                             again                              ? "8b"
                             : page != pages.front() && Heads() ? "81"
                                                                : "80",
                             Full(page));
        if (!again) Send(halves);
        Confirm(page != pages.back(), cached && index + 1 < first + count ? "15" : "10");
      }
    }
  }

  // Leaves the chip giving the data of a single page.
  void Load(const Pages& pages, const char* code) {
    if (pages.size() == 2 && !onfi()) {
      fast_ += fmt::format("cmd 60; addr {}; cmd 60; addr {}\n", Row(pages[0]), Row(pages[1]));
    } else {
      if (pages.size() == 2) {
        fast_ += "cmd 00; " + Full(pages[0]) + "cmd 32\n";
        Wait();
      }
      fast_ += "cmd 00; " + Full(pages.back());
    }
    Advance(code);
  }

  void Advance(const char* code) {
    fast_ += fmt::format("cmd {}\n", code);
    if (Wait()) fast_ += "cmd 00\n";
  }

  void Expect(Pages pages) {
    if (Heads()) std::ranges::reverse(pages);
    for (const std::uint32_t page : pages) {
      const Halves halves = HalvesOf(page);
      if (pages.size() == 2) {
        fast_ += onfi() && Heads() ? "cmd 05; " + Full(page)
                                   : "cmd 00; " + Full(page) + "cmd 05; addr 00 00\n";
        fast_ += "cmd e0\n";
      }
      fast_ += fmt::format("expect {:02x}*1024\n", halves[0]) + Pause();
      if (Heads()) fast_ += "cmd 70; read 1; cmd 00\n";
      fast_ += fmt::format("{}expect {:02x}*8\n", Heads() ? "cmd 05; addr f8 07; cmd e0; " : "",
                           halves[1]);
    }
  }

  void Read(const Pages& blocks, std::uint32_t first, std::uint32_t count) {
    const bool cached = profile_.Has(Group::kCacheRead) && count > 1;
    Load(PagesAt(blocks, first), cached && blocks.size() == 2 ? "33" : "30");
    if (!cached) return Expect(PagesAt(blocks, first));
    for (std::uint32_t index = first; index < first + count; ++index) {
      Advance(index + 1 < first + count ? "31" : "3f");
      Expect(PagesAt(blocks, index));
    }
  }

  void CopyBack(const Pages& blocks, std::uint32_t to) {
    Pages sources = blocks;
    for (std::uint32_t& block : sources) block ^= 2;
    const std::uint32_t from = random_.Below(std::max(NextIn(sources.front()), 1U));
    sources = PagesAt(sources, from);
    if (std::ranges::any_of(sources, [&](auto page) { return !contents_.contains(page); })) return;
    if (onfi() && Heads()) {
      for (const std::uint32_t page : sources) Load({page}, "35");
    } else {
      Load(sources, "35");
    }
    if (Heads()) Expect(sources);
    const Pages pages = PagesAt(blocks, to);
    for (const std::uint32_t page : pages) {
      Halves halves = HalvesOf((page / kPages ^ 2) * kPages + from);
      fast_ +=
          fmt::format("cmd {}; {}", page != pages.front() && Heads() ? "81" : "85", Full(page));
      if (Heads()) fast_ += fmt::format("write {:02x}*1024\n", halves[0] = NewHalves()[0]);
      PlainProgram(page, halves);
      Confirm(page != pages.back(), "10");
    }
  }
};

class OneNandScripts final : public TwoScripts {
 public:
  OneNandScripts(const Profile& profile, std::uint64_t seed) : TwoScripts(profile, seed) {
    for (std::uint32_t block = 0; block < kBlocks; ++block)
      fast_ = plain_ += fmt::format("poke f24c {}; {}wait\n", block, Start("0023"));
  }

 private:
  void Step() override {
    const std::uint32_t block = random_.Below(kBlocks);
    const std::uint32_t next = block * kPages + NextIn(block);
    const std::uint32_t count = 1 + random_.Below(4U);
    const std::uint32_t kind = NextIn(block) + count >= kPages ? 0 : random_.Below(8U);
    if (kind == 0) return Erase(block);
    if (kind <= 3) return WriteWhileProgramming(next, count);
    const std::uint32_t other = (block + 1) % kBlocks;
    const std::uint32_t source = other * kPages + random_.Below(std::max(NextIn(other), 1U));
    if (kind == 4 && contents_.contains(source)) return CopyBack(source, next);
    ReadWhileLoading(block * kPages + random_.Below(NextIn(block) + 1), count);
  }

  static std::string Start(const char* code) {
    return fmt::format("poke f241 0; poke f220 {}\n", code);
  }
  // With one of the two DataRAMs.
  static std::string Select(std::uint32_t page, std::uint32_t ram) {
    return fmt::format("poke f100 {:x}; poke f107 {:x}; poke f200 {}\n", page / kPages,
                       page % kPages * 4, ram == 0 ? "0800" : "0c00");
  }
  static std::string Data(const char* verb, std::uint32_t ram, Halves halves) {
    return fmt::format("{} {} {:04x}*512 {:04x}*512\n", verb, ram == 0 ? "0200" : "0600",
                       halves[0] * 0x101, halves[1] * 0x101);
  }
  static std::string Fill(std::uint32_t ram, Halves halves) {
    return Data("poke", ram, halves) + (ram == 0 ? "poke 8010 ffff*32\n" : "poke 8030 ffff*32\n");
  }

  void Wait() { fast_ += (Heads() ? Delay() + "peek f240 2\n" : "") + "wait; expect f240 0\n"; }

  void PlainProgram(std::uint32_t page, Halves halves) {
    contents_[page] = halves;
    plain_ += Fill(0, halves) + Select(page, 0) + Start("0080") + "wait\n";
  }

  void Erase(std::uint32_t last) {
    for (std::uint32_t block = random_.Below(last + 1); block <= last; ++block) {
      NoteErase(block);
      plain_ += Select(block * kPages, 0) + Start("0094") + "wait\n";
      fast_ += Select(block * kPages, 0) + Start(block == last ? "0094" : "0095");
      if (block != last) fast_ += "wait\n";
    }
    if (last + 1 < kBlocks && Heads()) {  // suspended, to read another block
      const std::uint32_t page = (last + 1) * kPages;
      fast_ += Delay() + Start("00b0") + "wait\n" + Select(page, 1) + Start("0000") + "wait\n";
      fast_ += Data("expect", 1, HalvesOf(page)) + Select(last * kPages, 0) + Start("0030");
    }
    Wait();
  }

  void WriteWhileProgramming(std::uint32_t first, std::uint32_t count) {
    for (std::uint32_t page = first; page < first + count; ++page) {
      PlainProgram(page, NewHalves());
      fast_ += Fill(page % 2, HalvesOf(page));
      if (page != first) Wait();
      fast_ += Select(page, page % 2) + Start("0080");
    }
    Wait();
  }

  void ReadWhileLoading(std::uint32_t first, std::uint32_t count) {
    for (std::uint32_t page = first; page <= first + count; ++page) {
      if (page != first + count) fast_ += Select(page, page % 2) + Start("0000");
      if (page != first) fast_ += Data("expect", 1 - page % 2, HalvesOf(page - 1));
      Wait();
    }
  }

  void CopyBack(std::uint32_t from, std::uint32_t to) {
    PlainProgram(to, HalvesOf(from));
    fast_ += Select(from, random_.Below(2U));
    fast_ += fmt::format("poke f102 {:x} {:x}\n", to / kPages, to % kPages * 4) + Start("001b");
    Wait();
  }
};

TEST(FastCommands, OfTheEn27ln2g08DoWhatPlainOnesDo) {
  const Profile profile = Eon(16);
  ForEachSeed(100, [&](std::uint64_t seed) { LargePageScripts(profile, seed).Compare(); });
}

TEST(FastCommands, OfTheS8f4g08u0mDoWhatPlainOnesDo) {
  const Profile profile = WithBlocks(LoadProfile("S8F4G08U0M"), 16);
  ForEachSeed(100, [&](std::uint64_t seed) { LargePageScripts(profile, seed).Compare(); });
}

TEST(FastCommands, OfTheKfm1216q2aDoWhatPlainOnesDo) {
  const Profile profile = WithBlocks(LoadProfile("KFM1216Q2A"), 16);
  ForEachSeed(100, [&](std::uint64_t seed) { OneNandScripts(profile, seed).Compare(); });
}

}  // namespace
}  // namespace nandbed::testing
