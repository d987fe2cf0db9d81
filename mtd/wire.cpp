#include "mtd/wire.h"

#include <cstring>
#include <thread>

#include "mtd/module/protocol.h"

namespace nandbed::mtd {
namespace {

// A sleep overshoots by more than most batches last, so they may make up this much of a delay.
constexpr std::chrono::milliseconds kSlack(1);

[[noreturn]] void Refuse() { throw Error("the kernel module sent a step that makes no sense"); }

Bytes Take(Bytes& batch, std::size_t count) {
  if (count > batch.size()) Refuse();
  return std::exchange(batch, batch.subspan(count)).first(count);
}

template <typename Bus>
Bus& Require(Bus* bus) {
  if (bus == nullptr) Refuse();
  return *bus;
}

}  // namespace

Wire::Wire(Device& device, bool realtime)
    : device_(device),
      array_(*device.WithArray([](Array& array) { return &array; })),
      realtime_(realtime),
      known_cuts_(device.WithArray([&](Array&) { return power_cuts(); })) {}

Bytes Wire::Play(Bytes batch) {
  answer_.assign(1, NANDBED_DONE);
  Duration taken{};
  const IoStatus status = device_.WithBoard([&](Board& board) {
    const Duration start = array_.now();
    while (!batch.empty()) Step(board.chip(), batch);
    taken = array_.now() - start;
    if (known_cuts_ != power_cuts()) answer_.front() = NANDBED_NO_POWER;
  });
  if (status != IoStatus::kOk) answer_.front() = NANDBED_NO_POWER;
  if (realtime_) {
    busy_until_ = std::max(busy_until_, std::chrono::steady_clock::now() - kSlack) + taken;
    std::this_thread::sleep_until(busy_until_);
  }
  return answer_;
}

MutableBytes Wire::Extend(std::size_t bytes) {
  if (answer_.size() + bytes > NANDBED_BATCH_BYTES) Refuse();
  answer_.resize(answer_.size() + bytes);
  return MutableBytes(answer_).last(bytes);
}

void Wire::Step(Chip& chip, Bytes& batch) {
  nandbed_step step{};
  std::memcpy(&step, Take(batch, sizeof step).data(), sizeof step);
  const Bytes data = Take(batch, step.kind <= NANDBED_POKE ? step.value : 0);
  if (step.kind == NANDBED_BEGIN) {
    Extend(1).front() = std::exchange(known_cuts_, power_cuts()) != power_cuts() ? 1 : 0;
    return;
  }
  // The rest of a command that began before a cut would mean something else to a fresh chip.
  if (known_cuts_ != power_cuts()) return;
  switch (step.kind) {
    case NANDBED_COMMAND:
      for (const std::uint8_t code : data) Require(chip.nand_bus()).Command(code);
      return;
    case NANDBED_ADDRESS:
      return Require(chip.nand_bus()).Address(data);
    case NANDBED_WRITE:
      return Require(chip.nand_bus()).Write(data);
    case NANDBED_READ:
      return Require(chip.nand_bus()).Read(Extend(step.value));
    case NANDBED_POKE:
      return Require(chip.onenand_bus()).Poke(step.address, data);
    case NANDBED_PEEK:
      return Require(chip.onenand_bus()).Peek(step.address, Extend(step.value));
    case NANDBED_SELECT:
      return chip.Set(Pin::kChipEnable, step.value == 0);
    case NANDBED_WAIT:
      return chip.Wait();
    case NANDBED_DELAY:
      return chip.Delay(Duration(step.value));
    default:
      Refuse();
  }
}

}  // namespace nandbed::mtd
