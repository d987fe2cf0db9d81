#pragma once

#include <cstdint>

#include "config/random.h"
#include "core/cells/armed_faults.h"
#include "core/cells/observer.h"
#include "core/cells/wear.h"
#include "core/image/image.h"

namespace nandbed {

// Thrown from within a program or an erase when an armed cut falls on it. Whoever catches it must
// call PowerOff on the chip and then drop the chip, with all that was running on it.
struct PowerCut {};

// The cells and their physics, shared by all chip families: a program only clears bits, an erase
// sets a whole block, and both can fail or be torn. Also the clock and the record of violations.
// Not thread-safe.
//
// Stores are ordered so that killing the process leaves no worse than an interrupted operation.
class Array {
 public:
  // How far an interrupted operation got, out of kWhole.
  using Progress = std::uint32_t;
  static constexpr Progress kWhole = 1U << 16;

  explicit Array(Image& image);

  [[nodiscard]] Image& image() const { return image_; }
  [[nodiscard]] const Profile& profile() const { return image_.profile(); }
  [[nodiscard]] const Wear& wear() const { return wear_; }
  [[nodiscard]] ArmedFaults& faults() { return faults_; }

  // The OTP area is one more block, past the last. It never fails, and has no page rules here.
  [[nodiscard]] PageId OtpPage(std::uint32_t index) const {
    return PageId(geometry_.pages() + index);
  }
  [[nodiscard]] bool IsOtp(PageId page) const { return page.value >= geometry_.pages(); }

  [[nodiscard]] Duration now() const { return counters_.flash.time; }
  // Never back: ageing a chip may take the clock past the end of its job.
  void AdvanceTo(Duration time) { counters_.flash.time = std::max(now(), time); }
  [[nodiscard]] ActivityCounters& activity() { return counters_.activity; }

  // `observer` may be null.
  void set_observer(Observer* observer) { observer_ = observer; }
  void set_cycles_per_erase(std::uint32_t cycles) { cycles_per_erase_ = cycles; }
  // Then a torn program never looks whole, nor nearly so.
  void set_unfinished_tears(bool unfinished) { unfinished_tears_ = unfinished; }

  // The history puts a violation at the page that the host has last addressed, unless it is told.
  void NoteAddressed(PageId page) { addressed_ = page; }
  void Record(Violation violation) { Record(violation, addressed_); }
  void Record(Violation violation, PageId page);
  [[nodiscard]] std::uint64_t violations() const;

  // The page's cells. They stay valid until the next program or erase, or for three more reads.
  [[nodiscard]] Bytes Read(PageId page);
  // The same for an observer outside the chip: nothing is counted or disturbed.
  [[nodiscard]] Bytes Peek(PageId page);

  // The host has moved the whole of `page`, and will most likely want the next. Fetching that from
  // memory then overlaps with the host's ECC work.
  void ExpectPageAfter(PageId page) const;
  // It has read a few bytes at `column`, as a mount does in each page. That is too quick to fetch
  // just one page ahead.
  void ExpectBytesAfter(PageId page, std::size_t column) const;

  // These return false, for the status register, if the block is bad. They may throw PowerCut.
  [[nodiscard]] bool Program(PageId page, Bytes bits);
  [[nodiscard]] bool Erase(BlockId block);

  // Counts a program of some parts of a page, such as sectors. Those in `single` take one program
  // between erases, and the others two.
  void CountParts(PageId page, std::uint32_t parts, std::uint32_t single);

  // Stopped by the chip: each bit that would have changed does so with the chance `progress`.
  void AbortProgram(PageId page, Bytes bits, Progress progress);
  void AbortErase(BlockId block, Progress progress);
  // Stopped by a power cut: the seed decides how far it got, and how soon its weak pages give way.
  void TearProgram(PageId page, Bytes bits);
  void TearErase(BlockId block);
  // Counts a cut, once the chip has torn what was under way, and leaves the power off.
  void NotePowerCut();

  // Sets a page's cells from outside the chip, whatever they held.
  void Overwrite(PageId page, Bytes bits);

 private:
  // These count the operation, check its rules, and return whether it would succeed.
  bool BeginProgram(PageId page);
  bool BeginErase(BlockId block);
  bool Survives(PageId page, bool struck, bool worn_out);
  bool ProgramCells(PageId page, Bytes bits);
  void NoteFailure(Incident::Kind kind, PageId page);
  [[nodiscard]] bool CutsNow();

  // A clean cut, and a tear.
  [[nodiscard]] bool DrawsWhole();
  Look CutProgram(PageId page, Bytes bits);
  Look CutErase(BlockId block);
  Look RipProgram(PageId page, Bytes bits);
  Look RipErase(BlockId block);
  void Scar(PageId page, Scars::Interruption interruption, Look look);
  void Weaken(PageId page, Random& random);

  [[nodiscard]] Bytes Garble(PageId page, Bytes cells);
  void ClearBits(PageId page, Bytes bits);
  void ClearSomeBits(PageId page, Bytes bits, Progress progress);
  void SetAllBits(BlockId block);
  void SetSomeBits(BlockId block, Progress progress);
  [[nodiscard]] Random RandomForOperation() const;
  void Report(FlashEvent::Kind kind, PageId page, FlashEvent::Result result);

  Image& image_;
  ImageCounters& counters_;
  Geometry geometry_;
  Wear wear_;
  ArmedFaults faults_;
  Observer* observer_ = nullptr;
  std::uint32_t cycles_per_erase_ = 1;
  bool unfinished_tears_ = false;
  std::pair<Duration, bool> last_end_{-1, false};  // of an operation, and whether it was done
  PageId addressed_ = Incident::kNoPage;
  // What a clean cut may have to take back, the newest first.
  struct PartsBefore {
    PageId page = Incident::kNoPage;
    std::uint16_t once = 0;
    std::uint16_t twice = 0;
  };
  std::array<PartsBefore, 4> parts_before_;
  ByteBuffer erased_page_;
  // For garbled reads. A chip may hold two planes' pages twice over.
  std::array<ByteBuffer, 4> copies_;
  std::size_t next_copy_ = 0;
};

}  // namespace nandbed
