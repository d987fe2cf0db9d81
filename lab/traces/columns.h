#pragma once

#include "lab/traces/fields.h"

namespace nandbed::lab {

// What the columns of a table mean.
struct Columns {
  enum class Op { kNamed, kOneWrites, kOneReads, kDiskSimFlags };

  struct Column {
    std::size_t index = 0;
    std::uint64_t unit = 1;  // in bytes
    bool assumed = false;    // the unit is, since the column's name does not give it
  };

  // "time:ms,-,sector,bytes,op". Throws InputError.
  static Columns Parse(std::string_view list);
  // Nothing unless it names an operation, an offset and a size. Throws InputError if it names two.
  static std::optional<Columns> FromHeader(const Fields& names);

  // Throws InputError.
  [[nodiscard]] TraceRequest Read(const Fields& cells) const;
  [[nodiscard]] std::string DescribeUnits() const;

  std::size_t op = 0;
  Op op_kind = Op::kNamed;
  Column offset;
  Column size;
  std::optional<std::size_t> time;
  std::optional<double> time_unit;  // in seconds
  std::optional<std::size_t> device;
  std::size_t most_cells = 1000;
};

// As a word, a letter, Linux's letters or a SCSI opcode. Nothing if it is none of those.
std::optional<TraceRequest> ParseOperation(std::string_view cell);

std::string_view NameOfTimeUnit(double seconds);

}  // namespace nandbed::lab
