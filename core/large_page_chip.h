#pragma once

#include <array>
#include <cstdint>

#include "core/array.h"
#include "core/large_page_protocol.h"
#include "core/nand_bus.h"

namespace nandbed {

// The state machine of a large-page NAND chip, freshly powered and ready. A program or an erase
// reaches the cells when its busy time ends, so that a reset can still interrupt it.
class LargePageChip final : public NandBus {
 public:
  explicit LargePageChip(Array& array);

  void Command(std::uint8_t code) override;
  void Address(Bytes cycles) override;
  void Write(Bytes data) override;
  void Read(MutableBytes data) override;
  [[nodiscard]] bool Ready() override { return operation_ == Operation::kNone; }
  void Wait() override;
  void Delay(Duration time) override;

 private:
  // What the command register holds.
  enum class Mode {
    kIdle,
    kReadSetup,
    kOutput,
    kOutputSetup,  // 05h
    kInput,        // 80h
    kInputMove,    // 85h
    kEraseSetup,
    kStatus,
    kId,
  };
  enum class Operation { kNone, kRead, kProgram, kErase, kReset };

  void Dispatch(std::uint8_t code);
  void Enter(Mode mode);
  void Refuse(Violation violation);

  [[nodiscard]] std::size_t AddressCyclesNeeded() const;
  void LatchAddress();
  void LatchColumn();
  void LatchRow(std::size_t first_cycle);
  // Whether the command register is in `mode` with a whole address; if not, refuses the cycle.
  bool Addressed(Mode mode);
  bool AddressedForInput();

  void ConfirmRead();
  void ConfirmProgram();
  void Reset();
  void Start(Operation operation, Duration time);
  void Finish();
  void Tick(std::size_t cycles) { Delay(timing_.bus_cycle * cycles); }

  // Of `wanted` bytes from the current column, how many lie within the page.
  std::size_t FitInPage(std::size_t wanted);
  void ReadReady(MutableBytes data);
  [[nodiscard]] std::uint8_t Status() const;

  Array& array_;
  Geometry geometry_;
  Timing timing_;

  Mode mode_ = Mode::kReadSetup;  // 00h is latched at power-up
  std::array<std::uint8_t, large_page::kColumnCycles + large_page::kRowCycles> address_{};
  std::size_t address_cycles_ = 0;
  PageId row_;
  std::size_t column_ = 0;

  // The page register. After a read it is a view of the cells, which saves a copy; every command
  // that could change those cells drops the view first.
  Bytes output_;
  ByteBuffer input_;
  bool input_loaded_ = false;

  Operation operation_ = Operation::kNone;
  Duration started_{};
  Duration ready_at_{};
  bool failed_ = false;
};

}  // namespace nandbed
