#pragma once

#include <optional>
#include <vector>

#include "core/chips/chip.h"
#include "core/chips/engine.h"
#include "core/chips/onenand/buffer_ram.h"

namespace nandbed::onenand {

// The state machine of a OneNAND: a NAND array behind registers and RAM buffers.
//
// memory_map.cpp has what the host's reads and writes reach, and commands.cpp what they start.
class OneNandChip final : public Chip, public OneNandBus {
 public:
  // A cold reset: the boot code is on its way to BootRAM.
  explicit OneNandChip(Array& array);

  [[nodiscard]] OneNandBus* onenand_bus() override { return this; }

  void Poke(WordAddress address, Bytes words) override;
  void Peek(WordAddress address, MutableBytes words) override;
  void Set(Pin pin, bool high) override;
  [[nodiscard]] bool Ready() override { return (interrupt_ & kDone) != 0; }
  void Wait() override;
  void Delay(Duration time) override;
  void Drain() override { Wait(); }
  void PowerOff() override { engine_.Tear(); }

 private:
  // What the engine's job is for.
  enum class Task {
    kNone,
    kBoot,
    kLoad,
    kNextPage,  // a load by way of the boot partition
    kCopyLoad,
    kProgram,
    kErase,
    kLatch,
    kVerify,
    kQuick,  // a change of lock, or OTP access
    kSuspend,
    kReset,
  };
  enum class ResetKind { kCore, kHot, kWarm };
  enum class BootCommand { kNone, kLoad, kId };
  // As the write protection status register shows it. A loose lock can be undone.
  enum class Lock : std::uint8_t { kTight = 1, kLoose = 2, kUnlocked = 4 };

  // The registers that a hot reset returns to zero.
  struct Addresses {
    Word block = 0;
    Word page = 0;
    Word copy_block = 0;
    Word copy_page = 0;
    Word start_buffer = 0;
    Word command = 0;
  };

  // memory_map.cpp
  void Tick(Duration time);
  [[nodiscard]] bool Responds();
  void PeekBurst(WordAddress address, MutableBytes words);
  // These return how many words they moved, and take no time.
  std::size_t PeekRun(WordAddress address, MutableBytes words);
  std::size_t PokeRun(WordAddress address, Bytes words);
  [[nodiscard]] bool IsBeingLoaded(Transfer::Buffer buffer) const;
  [[nodiscard]] Word ReadRegister(WordAddress address) const;
  void WriteRegister(WordAddress address, Word value);
  void CheckAddressHeld(WordAddress address);
  Word Masked(Word value, Word mask);
  Word BlockNumber(Word value);
  void WriteBootCommand(Word value);
  [[nodiscard]] Word Status() const;

  // commands.cpp
  void Execute(Word command);
  [[nodiscard]] bool TakesWhileBusy(Word command) const;
  void Dispatch(Word command);
  void Start(Task task, Engine::Work work, Duration time);
  // Ends a command with this status, and raises INT and `cause`.
  void Complete(Word status, Word cause);
  void OnFinished();
  void CheckNotSuspended(BlockId block);
  [[nodiscard]] PageId PageAt(Word block, Word page);
  void StartLoad(Task task, const Transfer& transfer);
  void FinishLoad(Task task);
  void StartProgram(Word block, Word page, BufferRam::Parity parity);
  [[nodiscard]] bool MayProgramOtp(PageId page);
  void Erase(bool last);
  void StartErase();
  void FinishVerify();
  void SetLock(Word command);
  void Suspend();
  void Reset(ResetKind kind);
  [[nodiscard]] bool ecc_on() const { return (configuration_ & kBypassEcc) == 0; }

  Array& array_;
  const Profile& profile_;
  const Timing& timing_;
  Geometry geometry_;
  Engine engine_;
  BufferRam buffers_;
  ByteBuffer page_buffer_;

  Addresses addresses_;
  Word configuration_ = kDefaultConfiguration;
  Word result_ = 0;
  Word interrupt_ = 0;
  Word lock_block_ = 0;
  EccRegisters ecc_{};
  IdTable<BlockId, Lock> locks_;
  BlockId shown_block_;  // whose lock the write protection status register shows

  Task task_ = Task::kNone;
  Transfer transfer_{0, 0, false};
  PageId page_;
  bool spoiled_ = false;  // the host changed an address during the job
  std::vector<BlockId> to_erase_;
  bool latching_ = false;
  bool suspended_ = false;
  bool in_otp_ = false;
  bool otp_locked_ = false;

  BootCommand boot_command_ = BootCommand::kNone;
  std::optional<WordAddress> polled_;
  bool read_too_soon_ = false;
  Word toggle_ = 0;
  Duration buffers_ready_at_{};
  bool selected_ = true;
  bool held_in_reset_ = false;
  Word withheld_interrupt_ = 0;  // until RP# rises
};

}  // namespace nandbed::onenand
