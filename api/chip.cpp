// The C interface: bus cycles and pages.

#include <bit>

#include "api/handle.h"

namespace nandbed::api {
namespace {

template <typename Work>
nandbed_status OnChip(nandbed_device* handle, Work work) {
  const auto cycles = [&](Board& board) {
    board.ForgetDriver();  // they may undo its set-up
    work(board.chip());
  };
  return Call(handle, [&](nandbed_device& own) { return Translate(own, own.WithBoard(cycles)); });
}

NandBus& Raw(Chip& chip) {
  Require(chip.nand_bus() != nullptr, "a OneNAND takes poke and peek");
  return *chip.nand_bus();
}

OneNandBus& Words(Chip& chip) {
  Require(chip.onenand_bus() != nullptr, "only a OneNAND takes poke and peek");
  return *chip.onenand_bus();
}

// `work(nand)` returns false if the flash fails, which is then reported as `failure` at `page`.
template <typename Work>
nandbed_status OnNand(nandbed_device* device, nandbed_status failure, PageId page, Work work) {
  return Call(device, [&](nandbed_device& handle) {
    bool good = true;
    const IoStatus status = handle.WithBoard([&](Board& board) { good = work(board.nand()); });
    if (good || status != IoStatus::kOk) return Translate(handle, status);
    failure == NANDBED_FAILED ? ExplainFailure(handle, page) : ExplainUnreadable(handle, page);
    return failure;
  });
}

// The same for work that cannot fail.
template <typename Work>
nandbed_status OnNand(nandbed_device* device, Work work) {
  return OnNand(device, NANDBED_OK, {}, [&](Nand& nand) {
    work(nand);
    return true;
  });
}

PageId PageOf(const Nand& nand, std::uint32_t page) {
  Require(page < nand.profile().geometry.pages(), "there is no such page");
  return PageId(page);
}

BlockId BlockOf(const Nand& nand, std::uint32_t block) {
  Require(block < nand.profile().geometry.blocks, "there is no such block");
  return BlockId(block);
}

template <typename Buffer>
auto TagAt(const Nand& nand, Buffer* tag, std::size_t count) {
  Require(count <= nand.tag_bytes(), "the tag is longer than tag_bytes");
  return BytesAt(tag, tag != nullptr ? count : 0);
}

void CountRead(const ReadResult& result, EccCounters& counters) {
  counters.corrected_bits += result.corrected_bits;
  if (!result.readable) ++counters.uncorrectable;
}

}  // namespace
}  // namespace nandbed::api

using namespace nandbed;
using namespace nandbed::api;

nandbed_status nandbed_bus_command(nandbed_device* device, uint8_t code) {
  return OnChip(device, [&](Chip& chip) { Raw(chip).Command(code); });
}

nandbed_status nandbed_bus_address(nandbed_device* device, const uint8_t* cycles, size_t count) {
  return OnChip(device, [&](Chip& chip) { Raw(chip).Address(BytesAt(cycles, count)); });
}

nandbed_status nandbed_bus_write(nandbed_device* device, const void* data, size_t count) {
  return OnChip(device, [&](Chip& chip) { Raw(chip).Write(BytesAt(data, count)); });
}

nandbed_status nandbed_bus_read(nandbed_device* device, void* data, size_t count) {
  return OnChip(device, [&](Chip& chip) { Raw(chip).Read(BytesAt(data, count)); });
}

nandbed_status nandbed_bus_poke(nandbed_device* device, uint16_t address, const uint16_t* words,
                                size_t count) {
  return OnChip(device, [&](Chip& chip) { Words(chip).Poke(address, BytesAt(words, 2 * count)); });
}

nandbed_status nandbed_bus_peek(nandbed_device* device, uint16_t address, uint16_t* words,
                                size_t count) {
  return OnChip(device, [&](Chip& chip) { Words(chip).Peek(address, BytesAt(words, 2 * count)); });
}

nandbed_status nandbed_bus_pin(nandbed_device* device, nandbed_pin pin, int level) {
  return OnChip(device, [&](Chip& chip) {
    Require(pin == NANDBED_PIN_CE ||
                pin == (chip.nand_bus() != nullptr ? NANDBED_PIN_WP : NANDBED_PIN_RP),
            "this chip has no such pin");
    chip.Set(static_cast<Pin>(pin), level != 0);
  });
}

nandbed_status nandbed_bus_ready(nandbed_device* device, int* ready) {
  return OnChip(device, [&](Chip& chip) { Required(ready) = chip.Ready() ? 1 : 0; });
}

nandbed_status nandbed_bus_wait(nandbed_device* device) {
  return OnChip(device, [](Chip& chip) { chip.Wait(); });
}

nandbed_status nandbed_bus_delay(nandbed_device* device, uint64_t nanoseconds) {
  const nandbed_status status = OnArray(device, [&](Array& array) {
    const Duration left = std::max(kMaxClock - array.now(), Duration(std::chrono::seconds(1)));
    Require(nanoseconds <= static_cast<std::uint64_t>(left.count()),
            "the chip's clock cannot pass 250y");
  });
  return status != NANDBED_OK
             ? status
             : OnChip(device, [&](Chip& chip) { chip.Delay(Duration(nanoseconds)); });
}

nandbed_status nandbed_page_read(nandbed_device* device, uint32_t page, void* data, void* tag,
                                 size_t tag_bytes, uint32_t* corrected_bits) {
  EccCounters* counters = nullptr;
  (void)OnArray(device, [&](Array& array) { counters = &array.image().counters().ecc; });
  return OnNand(device, NANDBED_UNREADABLE, PageId(page), [&](Nand& nand) {
    const std::uint64_t before = counters->corrected_bits;  // an ECC on the die adds its own
    ReadResult result;
    if (data == nullptr) {
      nand.ReadTag(PageOf(nand, page), TagAt(nand, tag, tag_bytes));
    } else {
      result = nand.Read(PageOf(nand, page), BytesAt(data, nand.profile().geometry.page_bytes),
                         TagAt(nand, tag, tag_bytes));
    }
    CountRead(result, *counters);
    if (corrected_bits != nullptr)
      *corrected_bits = static_cast<std::uint32_t>(counters->corrected_bits - before);
    return result.readable;
  });
}

nandbed_status nandbed_page_program(nandbed_device* device, uint32_t page, const void* data,
                                    const void* tag, size_t tag_bytes) {
  return OnNand(device, NANDBED_FAILED, PageId(page), [&](Nand& nand) {
    return nand.Program(PageOf(nand, page), BytesAt(data, nand.profile().geometry.page_bytes),
                        TagAt(nand, tag, tag_bytes));
  });
}

nandbed_status nandbed_page_copy(nandbed_device* device, uint32_t from, uint32_t to,
                                 const void* tag, size_t tag_bytes) {
  return Call(device, [&](nandbed_device& handle) {
    CopyResult result = CopyResult::kDone;
    const IoStatus status = handle.WithBoard([&](Board& board) {
      Nand& nand = board.nand();
      ReadResult read;
      result =
          nand.CopyPage(PageOf(nand, from), PageOf(nand, to), TagAt(nand, tag, tag_bytes), read);
      CountRead(read, board.array().image().counters().ecc);
    });
    if (result == CopyResult::kDone) return Translate(handle, status);
    const bool failed = result == CopyResult::kFailed;
    failed ? ExplainFailure(handle, PageId(to)) : ExplainUnreadable(handle, PageId(from));
    return failed ? NANDBED_FAILED : NANDBED_UNREADABLE;
  });
}

nandbed_status nandbed_page_read_raw(nandbed_device* device, uint32_t page, uint32_t column,
                                     void* bytes, size_t count) {
  return OnNand(device, [&](Nand& nand) {
    const std::uint32_t size = nand.profile().geometry.raw_page_bytes();
    Require(column < size && count <= size - column, "that runs past the end of the spare");
    nand.ReadRaw(PageOf(nand, page), column, BytesAt(bytes, count));
  });
}

nandbed_status nandbed_page_program_raw(nandbed_device* device, uint32_t page, const void* bytes) {
  return OnNand(device, NANDBED_FAILED, PageId(page), [&](Nand& nand) {
    return nand.ProgramRaw(PageOf(nand, page),
                           BytesAt(bytes, nand.profile().geometry.raw_page_bytes()));
  });
}

nandbed_status nandbed_page_is_erased(nandbed_device* device, uint32_t page, int* erased) {
  return OnNand(device, [&](Nand& nand) {
    ByteBuffer bytes(nand.profile().geometry.raw_page_bytes());
    nand.ReadRaw(PageOf(nand, page), 0, bytes);
    std::uint32_t zeros = 0;
    for (const std::uint8_t byte : bytes)
      zeros += static_cast<std::uint32_t>(8 - std::popcount(byte));
    Required(erased) = zeros <= nand.profile().reliability.ecc_bits ? 1 : 0;
  });
}

nandbed_status nandbed_block_erase(nandbed_device* device, uint32_t block) {
  const PageId first =
      device != nullptr ? device->profile().geometry.FirstPage(BlockId(block)) : PageId();
  return OnNand(device, NANDBED_FAILED, first,
                [&](Nand& nand) { return nand.Erase(BlockOf(nand, block)); });
}

nandbed_status nandbed_block_is_bad(nandbed_device* device, uint32_t block, int* bad) {
  return OnNand(device, [&](Nand& nand) {
    Required(bad) = nand.IsMarkedBad(BlockOf(nand, block), MarkScan::kSpareOnly) ? 1 : 0;
  });
}

nandbed_status nandbed_block_mark_bad(nandbed_device* device, uint32_t block) {
  return OnNand(device, [&](Nand& nand) {
    if (!nand.IsMarkedBad(BlockOf(nand, block), MarkScan::kSpareOnly)) nand.MarkBad(BlockId(block));
  });
}
