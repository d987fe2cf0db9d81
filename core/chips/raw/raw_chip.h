#pragma once

#include <cstdint>

#include "core/bus/raw_protocol.h"
#include "core/chips/chip.h"
#include "core/chips/engine.h"
#include "core/chips/raw/page_register.h"
#include "core/chips/raw/ready_busy.h"

namespace nandbed {

// What small-page and large-page chips share: the pins, cycle times, R/B#, the address register
// and reset. It hands each cycle that the chip would notice to the family's own state machine.
class RawChip : public Chip, public NandBus {
 public:
  [[nodiscard]] NandBus* nand_bus() final { return this; }

  void Command(std::uint8_t code) final;
  void Address(Bytes cycles) final;
  void Write(Bytes data) final;
  void Read(MutableBytes data) final;
  void Set(Pin pin, bool high) final;
  [[nodiscard]] bool Ready() final { return busy_.ready(); }
  void Wait() final;
  void Delay(Duration time) final;
  void Drain() final;
  void PowerOff() final { engine_.Tear(); }

 protected:
  explicit RawChip(Array& array);

  // Called while busy too, unlike OnWrite and OnRead.
  virtual void OnCommand(std::uint8_t code) = 0;
  // The address that ExpectAddress asked for is whole.
  virtual void OnAddress() = 0;
  // An address cycle that nothing asked for. Returns whether it starts a new address.
  virtual bool OnStrayAddress() { return false; }
  virtual void OnWrite(Bytes data) = 0;
  // Returns how many bytes it gave, which is at least one. They take their time after it returns.
  virtual std::size_t OnRead(MutableBytes data) = 0;
  virtual void AfterRead() {}
  virtual void OnFinished(Engine::Work work) = 0;
  // The job has been aborted. Forget all that was in progress.
  virtual void OnReset() = 0;
  virtual void OnPin(Pin pin, bool high) = 0;
  // Whether a program or an erase has taken its first plane's half, and waits for the other.
  [[nodiscard]] virtual bool AwaitsSecondPlane() const { return false; }
  [[nodiscard]] virtual bool ShowsStatus() const = 0;
  [[nodiscard]] virtual std::uint8_t Status() = 0;

  void ExpectAddress(std::size_t cycles) {
    address_wanted_ = cycles;
    address_cycles_ = 0;
  }
  [[nodiscard]] bool address_begun() const { return address_cycles_ != 0; }
  [[nodiscard]] bool address_whole() const { return address_cycles_ == address_wanted_; }
  [[nodiscard]] std::uint32_t AddressField(std::size_t first, std::size_t cycles) const {
    return static_cast<std::uint32_t>(address_ >> (8 * first) &
                                      ~(~std::uint64_t{0} << (8 * cycles)));
  }
  // Rows past the array are a violation, and wrap.
  [[nodiscard]] PageId RowAt(std::size_t first);

  void Reset();

  // The bits that every raw chip has.
  [[nodiscard]] std::uint8_t PinStatus() {
    return (writable_ ? raw::kStatusWritable : 0) | (Ready() ? raw::kStatusReady : 0);
  }

  // These move as much as lies between `column` and the page's end, and move `column` on. Asking
  // for more is a violation.
  void CopyOut(Bytes page, std::size_t& column, MutableBytes data);
  void CopyIn(Bytes data, std::size_t& column, PageRegister& page);
  // Data out that means nothing.
  std::size_t RefuseRead(Violation violation, MutableBytes data);

  Array& array_;
  const Profile& profile_;
  const Timing& timing_;
  Geometry geometry_;
  Engine engine_;
  ReadyBusy busy_;
  bool writable_ = true;
  bool awaits_reset_;

 private:
  void Tick(Duration cycle, std::size_t count);
  // Passes the time of input cycles, and returns whether the chip takes them.
  bool TakesInput(std::size_t count, bool even_if_busy);
  void Latch(Bytes cycles);

  bool selected_ = true;
  bool first_reset_ = true;
  std::uint64_t address_ = 0;  // the first cycle is the lowest byte
  std::size_t address_wanted_ = 0;
  std::size_t address_cycles_ = 0;
};

}  // namespace nandbed
