#pragma once

#include <optional>

#include "core/chips/large_page/planes.h"
#include "core/chips/large_page/protection.h"
#include "core/chips/raw/ready_busy.h"

namespace nandbed::large_page {

// Moves pages between the planes' registers and the cells, for commands that have been accepted.
// In a cache read or program, the array works on one page while the host moves another.
class Pipeline {
 public:
  Pipeline(Array& array, Engine& engine, ReadyBusy& busy, Planes& planes, OtpArea& otp,
           const Protection& protection);

  // Whether the chip takes a command while the array is at work behind the cache register.
  [[nodiscard]] bool TakesMeanwhile(std::uint8_t code) const;
  // Ends a cache sequence that the command does not belong to.
  void CheckSequence(std::uint8_t code);
  // Whether the last operation was on both planes.
  [[nodiscard]] bool both_planes() const { return rows_.count == 2; }

  void Read(Rows rows, bool for_copy_back);
  [[nodiscard]] bool CanContinueCacheRead();
  void ContinueCacheRead(bool last);
  // `column` is where the data began.
  void Program(Rows rows, std::size_t column, bool cached);
  void Erase(Rows rows);
  // Comes before anything is programmed or erased. Program and Erase call it themselves.
  void BeginChange();
  void EnterFirmwareMode() { firmware_mode_ = true; }

  void OnFinished(Engine::Work work);
  void OnReset();
  // The status bit for an idle array, if the chip shows one now.
  [[nodiscard]] unsigned PollArrayReady();

 private:
  enum class Cache { kNone, kRead, kProgram };

  // A command that waits for the engine.
  struct Waiting {
    bool goes_on;  // 31h or 15h, which do not end their sequence
    Rows rows;
    std::size_t column;
  };

  void FinishRead();
  void ShiftCache();
  void StartProgram();
  // Returns false if the page is protected.
  bool QueueProgram(PageId row, const Waiting& command);
  [[nodiscard]] bool MayChange(PageId page);
  void ChangeNothing();

  Array& array_;
  const Timing& timing_;
  const Geometry& geometry_;
  Engine& engine_;
  ReadyBusy& busy_;
  Planes& planes_;
  OtpArea& otp_;
  const Protection& protection_;

  Rows rows_;  // that the engine is working on
  bool reading_for_copy_back_ = false;
  Cache cache_ = Cache::kNone;
  std::optional<Waiting> waiting_;
  bool shows_array_ready_ = false;
  bool seen_idle_ = false;  // by a status read, since the last program began
  bool firmware_mode_ = false;
};

}  // namespace nandbed::large_page
