#pragma once

#include <array>
#include <optional>

#include "core/cells/hidden_ecc.h"
#include "core/chips/large_page/otp_area.h"
#include "core/chips/large_page/plane_pair.h"
#include "core/chips/raw/page_register.h"

namespace nandbed::large_page {

// Where a program's data comes from.
enum class Source { kHost, kCopyBack, kLastProgram, kFuses };

// One plane's two registers, and the result of its last operation.
struct Plane {
  [[nodiscard]] bool Holds(Source source) const {
    return source == Source::kCopyBack ? for_copy_back : programmed;
  }

  // A page that was read for copy-back stays in `buffer`.
  void DropViews();

  // The cache register is `buffer`, or after a clean read a view of the cells, which saves a
  // copy. Every command that could change those cells drops the view first.
  PageRegister buffer;
  Bytes output;  // empty unless a read has filled the register
  bool for_copy_back = false;
  bool programmed = false;  // `buffer` holds what was last programmed
  // The data register, while the cache register is in other use.
  PageRegister programming;
  Bytes fetched;
  PageId fetched_from;
  bool failed = false;
  bool failed_before = false;
  bool was_protected = false;  // the block last reached
  HiddenEcc::Result ecc;
};

// The planes' registers, with the on-die ECC between them and the cells. The bus reaches the
// selected plane.
class Planes {
 public:
  // Status tells of the planes together (70h), side by side (F1h), or of the selected one (78h).
  enum class View { kTogether, kEach, kSelected };

  Planes(Array& array, const Features& features, const OtpArea& otp);

  [[nodiscard]] auto begin() { return planes_.begin(); }
  [[nodiscard]] auto end() { return planes_.end(); }
  [[nodiscard]] Plane& first() { return planes_[0]; }
  [[nodiscard]] Plane& selected() { return planes_[selected_]; }
  [[nodiscard]] Plane& OfPage(PageId page) { return planes_[PlaneOf(array_, page)]; }
  // Any row means the first plane while the OTP area is open.
  [[nodiscard]] Plane& OfRow(PageId row) { return planes_[IndexOfRow(row)]; }
  [[nodiscard]] Plane& Beside(PageId row) { return planes_[1 - IndexOfRow(row)]; }
  void Select(PageId row) { selected_ = IndexOfRow(row); }

  [[nodiscard]] bool Hold(Source source) const;
  void BeginInput(Source source);
  // Selects the row's plane, and gives its register the data to start from.
  void PrepareInput(Source source, PageId row, bool second_of_pair);
  void EndInput();
  // Counts a program of the register against the limit for each sector.
  void CountSectors(PageId page, Bytes bits);

  // Moves the fetched page to the cache register.
  void Deliver(Plane& plane);

  [[nodiscard]] bool ecc_on() const {
    return ecc_ && (features_.InMode(raw::kModeEcc) || otp_.open());
  }

  void ForgetResults();
  void OnReset();

  // `status` with the planes' results in it.
  [[nodiscard]] unsigned AddResults(unsigned status, View view, bool idle) const;

 private:
  [[nodiscard]] std::size_t IndexOfRow(PageId row) const {
    return otp_.open() ? 0 : PlaneOf(array_, row);
  }
  [[nodiscard]] bool FlagsEcc(const HiddenEcc::Result& result) const;

  Array& array_;
  const Features& features_;
  const OtpArea& otp_;
  std::array<Plane, 2> planes_;
  std::size_t selected_ = 0;
  std::optional<HiddenEcc> ecc_;
};

}  // namespace nandbed::large_page
