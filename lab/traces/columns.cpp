#include "lab/traces/columns.h"

#include <fmt/format.h>

#include "config/geometry.h"
#include "config/units.h"

namespace nandbed::lab {
namespace {

enum class Role {
  kNone,
  kOp,
  kIsWrite,
  kIsRead,
  kOffset,
  kSector,
  kSize,
  kBytes,
  kSectors,
  kTime,
  kDevice
};

constexpr Choices<Role, 11> kRoles{{{{"-", Role::kNone},
                                     {"op", Role::kOp},
                                     {"is-write", Role::kIsWrite},
                                     {"is-read", Role::kIsRead},
                                     {"offset", Role::kOffset},
                                     {"sector", Role::kSector},
                                     {"size", Role::kSize},
                                     {"bytes", Role::kBytes},
                                     {"sectors", Role::kSectors},
                                     {"time", Role::kTime},
                                     {"device", Role::kDevice}}}};

// Other names in headers, without their case, blanks and punctuation.
constexpr auto kSynonyms = std::to_array<std::pair<Role, std::string_view>>({
    {Role::kOp,
     " op opcode operation type iotype optype requesttype rw rwbs readwrite action direction dir "
     "cmd command "},
    {Role::kIsWrite, " iswrite "},
    {Role::kIsRead, " isread "},
    {Role::kOffset, " offset off address addr position pos start byteoffset diskoffset "},
    {Role::kSector, " sector lba lbn slba startlba startsector sectornumber "},
    {Role::kSize, " size length len iosize reqsize requestsize "},
    {Role::kBytes, " bytes nbytes numbytes "},
    {Role::kSectors, " sectors nsectors numsectors nrsector nrsectors sectorcount "},
    {Role::kTime, " time timestamp ts arrival arrivaltime starttime "},
    {Role::kDevice, " device dev deviceid disk disknumber diskid volume volumeid lun asu "},
});

constexpr Choices<double, 5> kTimeUnits{
    {{{"s", 1}, {"ms", 1e-3}, {"us", 1e-6}, {"ns", 1e-9}, {"100ns", 1e-7}}}};

// As a header may end with them, the longest first.
constexpr auto kUnitEndings =
    std::to_array<std::pair<std::string_view, std::string_view>>({{"milliseconds", "ms"},
                                                                  {"microseconds", "us"},
                                                                  {"nanoseconds", "ns"},
                                                                  {"seconds", "s"},
                                                                  {"sectors", "sectors"},
                                                                  {"bytes", "bytes"},
                                                                  {"msec", "ms"},
                                                                  {"usec", "us"},
                                                                  {"nsec", "ns"},
                                                                  {"sec", "s"},
                                                                  {"kib", "1k"},
                                                                  {"kb", "1k"},
                                                                  {"ms", "ms"},
                                                                  {"us", "us"},
                                                                  {"ns", "ns"},
                                                                  {"b", "bytes"},
                                                                  {"s", "s"}});

Role RoleOf(const std::string& name) {
  for (const auto& [role, names] : kSynonyms) {
    if (!name.empty() && names.find(' ' + name + ' ') != std::string_view::npos) return role;
  }
  return Role::kNone;
}

std::pair<Role, std::string_view> RoleAndUnitOf(std::string_view heading) {
  std::string name = Lower(heading);
  if (const auto micro = name.find("\xC2\xB5"); micro != std::string::npos)
    name.replace(micro, 2, "u");
  std::erase_if(name, [](char c) { return c < 'a' || c > 'z'; });
  if (const Role role = RoleOf(name); role != Role::kNone) return {role, ""};
  for (const auto& [ending, unit] : kUnitEndings) {
    if (!name.ends_with(ending)) continue;
    std::string stem = name.substr(0, name.size() - ending.size());
    if (stem.ends_with("in")) stem.resize(stem.size() - 2);
    const Role role = RoleOf(stem);
    const bool of_time = unit.size() <= 2 && unit.back() == 's';
    if (of_time ? role == Role::kTime : role >= Role::kOffset && role <= Role::kSize)
      return {role, unit};
  }
  return {Role::kNone, ""};
}

class ColumnsBuilder {
 public:
  void Add(Role role, std::string_view unit, std::size_t index) {
    if (role == Role::kNone) return;
    if (role == Role::kDevice) {
      columns.device = columns.device.value_or(index);
    } else if (role == Role::kTime) {
      AddTime(unit, index);
    } else if (role <= Role::kIsRead) {
      ++ops;
      columns.op = index;
      if (role != Role::kOp)
        columns.op_kind = role == Role::kIsWrite ? Columns::Op::kOneWrites : Columns::Op::kOneReads;
    } else {
      const bool in_sectors = role == Role::kSector || role == Role::kSectors;
      ++(role <= Role::kSector ? offsets : sizes);
      (role <= Role::kSector ? columns.offset : columns.size) = {
          index, unit.empty() ? (in_sectors ? kSectorBytes : 1) : BytesIn(unit),
          unit.empty() && (role == Role::kOffset || role == Role::kSize)};
    }
  }

  Columns columns;
  int ops = 0;
  int offsets = 0;
  int sizes = 0;

 private:
  static std::uint64_t BytesIn(std::string_view unit) {
    if (Lower(unit) == "bytes") return 1;
    return Lower(unit) == "sectors" ? kSectorBytes : ParsePositiveSize(unit);
  }

  void AddTime(std::string_view unit, std::size_t index) {
    if (columns.time) return;
    columns.time = index;
    if (!unit.empty()) columns.time_unit = kTimeUnits.Parse(unit);
  }
};

std::string NameOfUnit(std::uint64_t bytes) {
  if (bytes == 1) return "bytes";
  return bytes == kSectorBytes ? "512-byte sectors" : "units of " + FormatSize(bytes);
}

std::uint64_t NumberIn(const Fields& cells, const Columns::Column& column, std::string_view what) {
  const std::string_view cell = cells[column.index];
  const bool hexadecimal = cell.starts_with("0x") || cell.starts_with("0X");
  return Whole(cell.substr(hexadecimal ? 2 : 0), what, column.unit, hexadecimal ? 16 : 10);
}

TraceRequest OperationIn(std::string_view cell, Columns::Op kind) {
  using enum TraceRequest::Action;
  if (kind == Columns::Op::kDiskSimFlags)
    return {Whole(cell.substr(cell.starts_with("0x") ? 2 : 0), "flags", 1, 16) % 2 != 0 ? kRead
                                                                                        : kWrite};
  if (kind == Columns::Op::kNamed) {
    if (std::optional<TraceRequest> request = ParseOperation(cell)) return *request;
    throw InputError(fmt::format(
        "the operation '{}' is unknown{}", Excerpt(cell),
        cell == "0" || cell == "1" ? "; say which is a write, with is-write or is-read in --columns"
                                   : ""));
  }
  const std::string word = Lower(cell);
  const std::uint64_t flag =
      word == "true" || word == "false" ? std::uint64_t{word == "true"} : Whole(cell, "operation");
  if (flag > 1)
    throw InputError(fmt::format("the operation '{}' is neither 0 nor 1", Excerpt(cell)));
  return {(flag == 1) == (kind == Columns::Op::kOneWrites) ? kWrite : kRead};
}

}  // namespace

std::optional<TraceRequest> ParseOperation(std::string_view cell) {
  using enum TraceRequest::Action;
  const std::string word = Lower(cell.substr(cell.starts_with("0x") ? 2 : 0));
  const auto among = [&](std::string_view words) {
    return !word.empty() && words.find(' ' + word + ' ') != std::string_view::npos;
  };
  if (among(" w write wr 0a 2a aa 8a 2e ")) return TraceRequest{kWrite};
  if (among(" r read rd 08 28 a8 88 ")) return TraceRequest{kRead};
  if (among(" d t trim discard unmap ")) return TraceRequest{kTrim};
  if (among(" f flush sync fsync 35 91 ")) return TraceRequest{.flush_before = true};
  if (IsRwbs(cell) && cell.find_first_of("RWDFN") == 0) return ParseRwbs(cell);
  return std::nullopt;
}

std::string_view NameOfTimeUnit(double seconds) { return kTimeUnits.NameOf(seconds); }

Columns Columns::Parse(std::string_view list) {
  ColumnsBuilder builder;
  for (std::size_t index = 0; !list.empty(); ++index) {
    std::string_view unit = TakeUntil(list, ',');
    const std::string_view name = Trim(TakeUntil(unit, ':'));
    builder.Add(name.empty() ? Role::kNone : kRoles.Parse(name), Trim(unit), index);
  }
  if (builder.ops != 1 || builder.offsets != 1 || builder.sizes != 1)
    throw InputError(
        "name one operation, one offset and one size, as in time:ms,-,sector,bytes,op");
  builder.columns.offset.assumed = builder.columns.size.assumed = false;
  return builder.columns;
}

std::optional<Columns> Columns::FromHeader(const Fields& names) {
  ColumnsBuilder builder;
  for (std::size_t index = 0; index < names.size(); ++index) {
    const auto [role, unit] = RoleAndUnitOf(names[index]);
    builder.Add(role, unit, index);
  }
  if (builder.ops == 0 || builder.offsets == 0 || builder.sizes == 0) return std::nullopt;
  if (builder.ops * builder.offsets * builder.sizes != 1)
    throw InputError(
        "the header names more than one operation, offset or size; --columns says which to take");
  builder.columns.most_cells = names.size();
  return builder.columns;
}

TraceRequest Columns::Read(const Fields& cells) const {
  if (cells.size() > most_cells)
    throw InputError("one field too many: is there a comma in a number?");
  const auto require = [&](std::size_t index) {
    if (index >= cells.size())
      throw InputError(fmt::format("expected at least {} fields", index + 1));
  };
  require(op);
  TraceRequest request = OperationIn(cells[op], op_kind);
  if (request.action != TraceRequest::Action::kNone) {
    require(std::max(offset.index, size.index));
    request.range = {NumberIn(cells, offset, "offset"), NumberIn(cells, size, "size")};
  }
  if (time && time_unit && *time < cells.size())
    request.seconds = SecondsIn(cells[*time], *time_unit);
  if (device && *device < cells.size()) request.device = cells[*device];
  return request;
}

std::string Columns::DescribeUnits() const {
  std::string text = offset.unit == size.unit
                         ? "offsets and sizes in " + NameOfUnit(size.unit)
                         : fmt::format("offsets in {}, sizes in {}", NameOfUnit(offset.unit),
                                       NameOfUnit(size.unit));
  if (op_kind != Op::kNamed)
    text += op_kind == Op::kOneWrites ? ", 1 for a write" : ", 1 for a read";
  return time && time_unit ? fmt::format("{}, times in {}", text, NameOfTimeUnit(*time_unit))
                           : text;
}

}  // namespace nandbed::lab
