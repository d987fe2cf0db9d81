#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/hidden_ecc.h"
#include "core/raw/block_locks.h"
#include "core/raw/raw_chip.h"

namespace nandbed {

// The state machine of a large-page chip. The profile says which groups of commands it has.
//
// Its parts are in four files: large_page_chip.cpp decodes cycles and gives status, and
// large_page_read.cpp, large_page_write.cpp and large_page_setup.cpp carry the commands out.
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
  // Where a program's data comes from.
  enum class Source { kHost, kCopyBack, kLastProgram, kFuses };
  enum class Cache { kNone, kRead, kProgram };

  // The pages of one operation: one, or one in each plane.
  struct Rows {
    [[nodiscard]] const PageId* begin() const { return pages.data(); }
    [[nodiscard]] const PageId* end() const { return pages.data() + count; }

    std::array<PageId, 2> pages;
    std::size_t count = 0;
  };

  struct Plane {
    // A page that was read for copy-back stays in `buffer`.
    void DropViews() {
      if (for_copy_back && !output.empty() && output.data() != buffer.bytes().data())
        buffer.Put(0, output);
      output = {};
      fetched = {};
    }

    // The cache register is `buffer`, or after a clean read a view of the cells, which saves a
    // copy. Every command that could change those cells drops the view first.
    PageRegister buffer;
    Bytes output;  // empty unless a read has filled the register
    bool for_copy_back = false;
    bool programmed = false;  // `buffer` holds what was last programmed
    // The data register, while the cache register is in other use.
    PageRegister programming;
    Bytes fetched;
    bool failed = false;
    bool failed_before = false;
    bool was_protected = false;  // the block last reached
    HiddenEcc::Result ecc;
  };

  // The first half of a two-plane operation.
  struct Half {
    Engine::Work work;
    PageId row;
  };

  // A run of bytes that the host loaded.
  struct Span {
    std::size_t start;
    std::size_t end;
  };

  // large_page_chip.cpp
  void OnCommand(std::uint8_t code) override;
  void OnAddress() override;
  bool OnStrayAddress() override;
  void OnWrite(Bytes data) override;
  std::size_t OnRead(MutableBytes data) override;
  void OnFinished(Engine::Work work) override;
  void OnReset() override;
  void OnPin(Pin pin, bool high) override;
  [[nodiscard]] bool ShowsStatus() const override;
  [[nodiscard]] std::uint8_t Status() override;
  [[nodiscard]] unsigned FailureBits(std::size_t plane, bool idle) const;
  [[nodiscard]] bool FlagsEcc(const HiddenEcc::Result& result) const;
  [[nodiscard]] bool Knows(std::uint8_t code) const;
  [[nodiscard]] bool CanTakeNow(std::uint8_t code);
  void CheckSequence(std::uint8_t code);
  void Dispatch(std::uint8_t code);
  void Enter(Mode mode);
  void Refuse(Violation violation);
  // Whether the command register is in `mode` with a whole address; if not, refuses the cycle.
  bool Addressed(Mode mode);
  void LatchColumn();
  [[nodiscard]] std::size_t PlaneOf(PageId page) const;
  // Sets this plane's half aside for a moment.
  void AwaitOtherPlane(Engine::Work work);
  // The address register's row, after any half that awaits it.
  Rows TakeRows(Engine::Work work);

  // large_page_read.cpp
  void ConfirmRead(std::uint8_t code);
  void StartRead(Rows rows, bool for_copy_back);
  void FinishRead();
  void ContinueCacheRead(bool last);
  void ShiftCache();
  void Deliver(Plane& plane, Bytes cells);
  void MoveOutput();
  std::size_t Output(MutableBytes data);

  // large_page_write.cpp
  void BeginInput(Source source);
  void MoveInput();
  void PrepareRegister();
  [[nodiscard]] bool EndInput();
  void ConfirmProgram(std::uint8_t code);
  void StartProgram();
  bool QueueProgram(PageId page, bool cached);
  void BeginErase();
  void ConfirmErase();
  void BeginChange();
  [[nodiscard]] bool MayChange(PageId page);
  void CheckChunks();
  void CountSectors(PageId page, Bytes bits);
  void Fail(PageId page);

  // large_page_setup.cpp
  void OnSetupAddress();
  void Reply(ByteBuffer bytes, Duration busy);
  void SetFeature(Bytes data);
  void SetArrayMode(std::uint8_t mode);
  bool FollowsKey(std::uint8_t code);
  void ProgramFuses();
  [[nodiscard]] bool in_otp() const { return vendor_otp_ || (array_mode_ & raw::kModeOtp) != 0; }
  [[nodiscard]] bool ecc_on() const {
    return ecc_ && ((array_mode_ & raw::kModeEcc) != 0 || in_otp());
  }
  // The page of the OTP area that a row means, if it means one.
  std::optional<PageId> OtpPageAt(PageId row);
  [[nodiscard]] bool MayProgramOtp(PageId page);

  std::array<bool, 256> known_{};
  Mode mode_ = Mode::kReadSetup;
  PageId row_;
  std::size_t column_ = 0;
  std::array<Plane, 2> planes_;
  std::size_t plane_ = 0;  // whose register the bus reaches
  bool must_select_plane_ = false;
  std::optional<Half> half_;

  Rows rows_;  // that the engine is working on
  bool reading_for_copy_back_ = false;
  Cache cache_ = Cache::kNone;
  bool shows_array_ready_ = false;
  bool seen_idle_ = false;  // by a status read, since the last program began
  // A cache command that waits for the engine, and its pages.
  std::optional<std::uint8_t> waiting_;
  Rows waiting_rows_;

  Source source_ = Source::kHost;
  std::vector<Span> loaded_;
  bool column_moved_ = false;
  bool write_enabled_ = false;  // WP# has been high since the setup command

  std::optional<HiddenEcc> ecc_;
  BlockLocks locks_;
  std::optional<BlockId> unlock_from_;
  ByteBuffer reply_;  // to a command other than a page read; it repeats
  ByteBuffer feature_bytes_;
  std::uint8_t array_mode_ = 0;
  bool array_mode_read_ = false;
  std::uint8_t drive_strength_ = 0;
  std::uint8_t timing_mode_ = 0;
  ByteBuffer key_;  // the part of a four-command key that has been given
  bool fuses_open_ = false;
  bool protecting_ = false;  // from a permanent protection's 10h to the reset that ends it
  bool vendor_otp_ = false;
  bool shows_otp_lock_ = false;
  bool firmware_mode_ = false;
  bool reading_parameters_ = false;
};

}  // namespace nandbed
