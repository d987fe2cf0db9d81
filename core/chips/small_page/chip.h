#pragma once

#include "core/chips/raw/raw_chip.h"

namespace nandbed {

// The state machine of a chip with 512-byte pages, such as a SmartMedia card. A read needs no
// confirming command, and runs on from page to page.
class SmallPageChip final : public RawChip {
 public:
  explicit SmallPageChip(Array& array);

 private:
  // What the command register holds.
  enum class Mode { kIdle, kRead, kInput, kErase, kStatus, kId };
  // Which part of the page a column address counts from.
  enum class Pointer { kFirstHalf, kSecondHalf, kSpare };

  void OnCommand(std::uint8_t code) override;
  void OnAddress() override;
  bool OnStrayAddress() override;
  void OnWrite(Bytes data) override;
  std::size_t OnRead(MutableBytes data) override;
  void AfterRead() override;
  void OnFinished(Engine::Work work) override;
  void OnReset() override;
  void OnPin(Pin pin, bool high) override;
  [[nodiscard]] bool ShowsStatus() const override { return mode_ == Mode::kStatus; }
  [[nodiscard]] std::uint8_t Status() override;

  void Enter(Mode mode);
  void Point(Pointer pointer);
  // Returns the pointer for an operation, after which the second half's no longer holds.
  Pointer UsePointer();
  // Whether the command register is in `mode` with a whole address; if not, refuses the cycle.
  bool Addressed(Mode mode);
  void CheckReadEnded();
  void ConfirmProgram();
  void Change(Engine::Work work, Duration time);

  Mode mode_ = Mode::kRead;
  Pointer pointer_ = Pointer::kFirstHalf;
  bool just_pointed_ = false;
  PageId row_;
  std::size_t column_ = 0;
  // After a read, a view of the cells. Every command that could change them drops it first.
  Bytes output_;
  PageRegister input_;
  std::size_t input_start_ = 0;
  bool write_enabled_ = false;  // WP# has been high since the setup command
  bool failed_ = false;
};

}  // namespace nandbed
