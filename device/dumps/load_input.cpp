#include "device/dumps/load_input.h"

#include <unistd.h>

#include "device/dumps/jffs2.h"
#include "device/dumps/source.h"
#include "device/dumps/ubi.h"
#include "device/dumps/ubifs.h"

namespace nandbed {
namespace {

bool StartsAsFilesystem(Bytes start) {
  return ubi::ReadEraseHeader(start) || HasMagic(start, 0, ubifs::kMagic) ||
         jffs2::FindNode(start) == 0U;
}

// Whether the options alone account for a file of that size.
bool IsPlainDump(std::uint64_t size, const Geometry& geometry, const DumpOptions& options) {
  const std::uint64_t frame =
      options.layout == DumpLayout::kData ? geometry.page_bytes : geometry.raw_page_bytes();
  return size == frame * geometry.pages() || (options.bad == BadBlocks::kSkip && size % frame == 0);
}

void TakeFilesystem(LoadInput& input, const Profile& profile) {
  DumpOptions& options = input.options;
  const std::uint64_t size = input.file.size();
  const bool plain = IsPlainDump(size, profile.geometry, options);
  if (plain && !options.layout && !options.bad) return;
  const Mapping mapping(input.file, size, false);
  const std::vector<Framing> framings = FindFramings(mapping.bytes(), {options.layout});
  if (!framings.empty() && framings.front().has_spares()) return;
  const std::vector<Payload> payloads = Source(mapping.bytes(), {}).FindPayloads();
  if (payloads.empty()) return;
  const Payload& payload = payloads.front();
  try {
    if (payloads.size() > 1 && !(options.layout && options.pad)) {
      throw InputError(
          input.file.name() +
          ": holds several filesystems, and `mount` takes a chip with one; "
          "`nandbed create --from` lists them, and `--layout data --pad` loads them all");
    }
    RequireUsable(payload, input.file.name(), options);
    RequireFit(payload, input.file.name(), profile, options);
  } catch (const InputError& error) {
    if (!plain || !options.layout) throw;
    options.say(error.what());  // the user may want just these bytes
  }
  if (plain && options.layout) return;
  options.layout = DumpLayout::kData;
  const bool whole_chip = size == profile.geometry.block_bytes() * profile.geometry.blocks;
  options.bad = options.bad.value_or(whole_chip ? BadBlocks::kKeep : BadBlocks::kSkip);
  input.may_be_short = true;
  if (payload.kind != Payload::Kind::kUbifs) return;
  const File wrapped = MakeSpool();
  std::uint64_t at = 0;
  ubi::Wrap(mapping.bytes(), payload,
            [&](Bytes block) { wrapped.WriteAt(std::exchange(at, at + block.size()), block); });
  input.file = File(dup(wrapped.descriptor()), input.file.name());
  input.peeked.clear();
  options.say("put the UBIFS volume into UBI, as 'rootfs'");
}

}  // namespace

std::optional<std::uint64_t> LoadInput::size() const {
  return S_ISREG(file.Status().st_mode) ? std::optional(file.size()) : std::nullopt;
}

std::size_t LoadInput::Read(MutableBytes bytes) {
  Copy(peeked, bytes);
  const std::size_t count = std::exchange(peeked, {}).size();
  return count + file.ReadOn(bytes.subspan(count));
}

LoadInput OpenForLoading(const std::filesystem::path& path, const Profile& profile,
                         const DumpOptions& options) {
  if (options.ecc) RequireScheme(profile, *options.ecc);
  LoadInput input{OpenInput(path), options, ByteBuffer(64)};
  input.peeked.resize(input.file.ReadOn(input.peeked));
  if (options.layout.value_or(DumpLayout::kData) != DumpLayout::kData ||
      !StartsAsFilesystem(input.peeked))
    return input;
  if (!input.size()) input.file = Spooled(std::move(input.file), std::exchange(input.peeked, {}));
  TakeFilesystem(input, profile);
  return input;
}

}  // namespace nandbed
