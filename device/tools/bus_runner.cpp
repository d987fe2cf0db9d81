#include "device/tools/bus_runner.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "config/error.h"
#include "device/board.h"

namespace nandbed {
namespace {

using Verb = Statement::Verb;

class Runner final : public Observer {
 public:
  Runner(Array& array, const ScriptOutput& output) : array_(array), output_(output) {
    array_.set_observer(this);
    PowerOn();
    chip_->Wait();
    start_ = array_.now();
  }
  ~Runner() override { array_.set_observer(nullptr); }

  [[nodiscard]] bool violated() const { return violated_; }

  // Returns false for an `expect` that fails.
  bool Run(const Statement& statement) {
    line_ = statement.line;
    // What a bus with no chip on it reads as.
    ByteBuffer out(std::size_t{statement.count} * (statement.words ? 2 : 1), 0xFF);
    Guarded([&] { chip_ ? Drive(statement, out) : DriveNothing(statement); });
    return Report(statement, out);
  }

  void Finish() {
    Guarded([&] {
      if (chip_) chip_->Drain();
    });
  }

  void OnOperation(const FlashEvent& event) override {
    if (output_.observer != nullptr) output_.observer->OnOperation(event);
  }

  void OnViolation(Violation violation, Duration time) override {
    violated_ = true;
    output_.complain(line_, fmt::format("violation: {}", NameOf(violation)));
    if (output_.observer != nullptr) output_.observer->OnViolation(violation, time);
  }

 private:
  template <typename Work>
  void Guarded(Work work) {
    try {
      work();
    } catch (const PowerCut&) {
      output_.complain(line_, "an armed cut has turned the power off");
      PowerOff();
    }
  }

  void Drive(const Statement& statement, MutableBytes out) {
    switch (statement.verb) {
      case Verb::kCommand:
        return chip_->nand_bus()->Command(statement.Data().front());
      case Verb::kAddress:
        return chip_->nand_bus()->Address(statement.Data());
      case Verb::kWrite:
        return chip_->nand_bus()->Write(statement.Data());
      case Verb::kRead:
      case Verb::kPeek:
      case Verb::kExpect:
        return statement.words ? chip_->onenand_bus()->Peek(statement.address, out)
                               : chip_->nand_bus()->Read(out);
      case Verb::kPoke:
        return chip_->onenand_bus()->Poke(statement.address, statement.Data());
      case Verb::kWait:
        return chip_->Wait();
      case Verb::kDelay:
        return chip_->Delay(statement.time);
      case Verb::kPin:
        levels_.at(static_cast<std::size_t>(statement.pin)) = statement.high;
        return chip_->Set(statement.pin, statement.high);
      case Verb::kPower:
        if (!statement.high) PowerOff();
        return;
      default:
        return;
    }
  }

  void DriveNothing(const Statement& statement) {
    if (statement.verb == Verb::kDelay) array_.AdvanceTo(array_.now() + statement.time);
    if (statement.verb == Verb::kPin)
      levels_.at(static_cast<std::size_t>(statement.pin)) = statement.high;
    if (statement.verb == Verb::kPower && statement.high) PowerOn();
  }

  bool Report(const Statement& statement, const ByteBuffer& out) {
    if (statement.verb == Verb::kRead) output_.print(fmt::format("{:02x}", fmt::join(out, " ")));
    if (statement.verb == Verb::kReady) output_.print(chip_ && chip_->Ready() ? "1" : "0");
    if (statement.verb == Verb::kTime)
      output_.print(std::to_string((array_.now() - start_).count()));
    if (statement.verb == Verb::kPeek) {
      std::vector<std::uint32_t> words;
      for (std::size_t at = 0; at < out.size(); at += 2)
        words.push_back(LoadLittleEndian(Bytes(out).subspan(at, 2)));
      output_.print(fmt::format("{:04x}", fmt::join(words, " ")));
    }
    if (statement.verb != Verb::kExpect) return true;
    const ByteBuffer wanted = statement.Data();
    const auto got = std::ranges::mismatch(out, wanted).in1;
    if (got == out.end()) return true;
    const std::size_t size = statement.words ? 2 : 1;
    const std::size_t index = static_cast<std::size_t>(got - out.begin()) / size;
    const auto hex = [&](Bytes bytes) {
      return fmt::format("{:0{}x}", LoadLittleEndian(bytes.subspan(index * size, size)), 2 * size);
    };
    output_.complain(
        line_, fmt::format("{} {} is {}, expected {}", statement.words ? "word" : "byte", index,
                           hex(out), hex(wanted)));
    return false;
  }

  void PowerOn() {
    array_.image().state().power_off = 0;
    chip_ = PowerUp(array_);
    for (const Pin pin : {Pin::kChipEnable, Pin::kWriteProtect, Pin::kReset}) {
      chip_->Set(pin, levels_.at(static_cast<std::size_t>(pin)));
    }
  }

  void PowerOff() {
    std::exchange(chip_, nullptr)->PowerOff();
    array_.NotePowerCut();
  }

  Array& array_;
  const ScriptOutput& output_;
  std::unique_ptr<Chip> chip_;
  std::array<bool, 3> levels_{false, true, true};  // by Pin; the host keeps them through a cut
  Duration start_{};
  std::uint32_t line_ = 0;
  bool violated_ = false;
};

}  // namespace

bool RunBusScript(Array& array, const std::vector<Statement>& script, bool strict,
                  const ScriptOutput& output) {
  Duration delays{};
  for (const Statement& statement : script) delays += statement.time;
  if (delays != Duration::zero() && delays > kMaxClock - array.now())
    throw InputError("the script's delays would take the chip's clock past 250y");

  Runner runner(array, output);
  const bool whole = std::ranges::all_of(script, [&](const Statement& statement) {
    return runner.Run(statement) && !(strict && runner.violated());
  });
  runner.Finish();
  return whole && !(strict && runner.violated());
}

}  // namespace nandbed
