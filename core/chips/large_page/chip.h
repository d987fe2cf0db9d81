#pragma once

#include <optional>

#include "core/chips/large_page/command_set.h"
#include "core/chips/large_page/features.h"
#include "core/chips/large_page/key_sequence.h"
#include "core/chips/large_page/loaded_runs.h"
#include "core/chips/large_page/otp_area.h"
#include "core/chips/large_page/pipeline.h"
#include "core/chips/large_page/plane_pair.h"
#include "core/chips/large_page/planes.h"
#include "core/chips/large_page/protection.h"
#include "core/chips/raw/raw_chip.h"

namespace nandbed::large_page {

// The command decoder of a large-page chip. It refuses cycles that are out of order, and hands each
// whole command to the part that carries it out.
class LargePageChip final : public RawChip {
 public:
  explicit LargePageChip(Array& array);

 private:
  // What the command register holds.
  enum class Mode {
    kIdle,
    kReadSetup,
    kOutput,
    kOutputMove,
    kOutputPlane,  // a row after 05h's column
    kInput,
    kInputMove,
    kRowSetup,  // 60h, for an erase or a two-plane read
    kStatus,
    kPlaneStatus,
    kStatusEnhanced,
    kId,
    kLockStatus,
    kGetFeature,
    kSetFeature,
    kParameters,
    kUniqueId,
    kUnlockFrom,
    kUnlockTo,
  };

  // chip.cpp: the cycles.
  void OnCommand(std::uint8_t code) override;
  void OnAddress() override;
  bool OnStrayAddress() override;
  void OnWrite(Bytes data) override;
  std::size_t OnRead(MutableBytes data) override;
  void OnFinished(Engine::Work work) override;
  void OnReset() override;
  void OnPin(Pin pin, bool high) override;
  [[nodiscard]] bool AwaitsSecondPlane() const override;
  [[nodiscard]] bool ShowsStatus() const override;
  [[nodiscard]] std::uint8_t Status() override;
  [[nodiscard]] bool CanTakeNow(std::uint8_t code);
  void CheckSequence(std::uint8_t code);
  void FollowKey(std::uint8_t code);
  void Enter(Mode mode);
  void Refuse(Violation violation);
  // Whether the command register is in `mode` with a whole address; if not, refuses the cycle.
  bool Addressed(Mode mode);
  void LatchColumn();
  std::size_t Output(MutableBytes data);

  // commands.cpp: what each command means.
  void Dispatch(std::uint8_t code);
  void AwaitOtherPlane(Engine::Work work);
  void ConfirmRead(std::uint8_t code);
  void ContinueCacheRead(bool last);
  void MoveOutput();
  void BeginInput(Source source);
  void MoveInput();
  [[nodiscard]] bool EndInput();
  void ConfirmProgram(std::uint8_t code);
  void ProgramFuses();
  void BeginErase();
  void ConfirmErase();
  void OnSetupAddress();
  void Reply(ByteBuffer bytes, Duration busy);
  void SetFeature(Bytes data);

  CommandSet commands_{profile_};
  KeySequence keys_{profile_};
  Features features_{array_};
  OtpArea otp_{array_, features_};
  Protection protection_{array_.image().state().fuses};
  PlanePair pair_{array_};
  Planes planes_{array_, features_, otp_};
  Pipeline pipeline_{array_, engine_, busy_, planes_, otp_, protection_};
  LoadedRuns loaded_{array_};

  Mode mode_ = Mode::kReadSetup;
  PageId row_;
  std::size_t column_ = 0;
  Source source_ = Source::kHost;
  // The half of a two-plane command that has ended with 11h, 32h or D1h.
  struct {
    bool ended = false;
    std::size_t column = 0;
    bool empty = false;  // a program with no data
  } first_half_;
  ByteBuffer reply_;  // to a command other than a page read; it repeats

  // What the last commands expect of the next.
  struct Expected {
    std::optional<BlockId> unlock_from;  // 24h, to end this range
    bool fuses = false;                  // 80h, for the fuses that a key has opened
    bool reset_after_fuses = false;      // though status may be polled first
    bool parameters = false;             // no 78h until they have been read from the array
  } expected_;
  bool must_select_plane_ = false;
};

}  // namespace nandbed::large_page
