/* nandbed: an emulated NAND flash chip, at the level of bus cycles, pages or a disk.
 *
 * A device is used by one thread at a time. Devices share nothing, so each thread can have its own.
 * Every function that can fail returns a nandbed_status, and none throws. */
#ifndef NANDBED_NANDBED_H
#define NANDBED_NANDBED_H

#include <stddef.h>
#include <stdint.h>

#define NANDBED_API __attribute__((visibility("default")))

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(modernize-use-using, readability-identifier-naming): this is C. */

typedef struct nandbed_device nandbed_device;

typedef enum nandbed_status {
  NANDBED_OK = 0,
  NANDBED_INVALID = -1,    /* a bad argument or file; nothing was changed */
  NANDBED_FAILED = -2,     /* the chip reports that a program or an erase failed */
  NANDBED_UNREADABLE = -3, /* past what the ECC corrects */
  NANDBED_READ_ONLY = -4,  /* the disk has no spare blocks left */
  NANDBED_POWER_OFF = -5,  /* until nandbed_power_on */
  NANDBED_HOST_ERROR = -6  /* the host is out of memory, or its disk has failed */
} nandbed_status;

/* Why a device could not be made, in one line. */
typedef struct nandbed_error {
  char message[512];
} nandbed_error;

/* Start from all zeros, which gives a blank EN27LN2G08 with seed 1. */
typedef struct nandbed_options {
  const char* chip;    /* a part's name, or the path of a profile */
  const char* ftl;     /* an FTL's name, to format it with a disk; NULL or "none" not to */
  uint64_t seed;       /* 0 means 1 */
  uint64_t capacity;   /* of a page or log-block FTL's disk, in bytes */
  uint32_t blocks;     /* in place of the part's own */
  uint32_t endurance;  /* in place of its rated cycles */
  int32_t bad_blocks;  /* how many from the factory: 0 draws from the seed, and -1 means none */
  uint32_t log_blocks; /* of a log-block FTL */
  uint32_t planes;     /* that a page or log-block FTL works at once: 1 or 2; 0 means 1 */
  uint32_t reserved[7];
} nandbed_options;

typedef struct nandbed_geometry {
  uint32_t page_bytes;
  uint32_t spare_bytes;
  uint32_t pages_per_block;
  uint32_t blocks;
  uint32_t tag_bytes; /* of the spare, that the ECC and the bad-block mark leave free */
  uint32_t ecc_bits;  /* corrected in each 512 bytes */
  uint32_t reserved[10];
} nandbed_geometry;

/* Over the image's whole life. */
typedef struct nandbed_stats {
  uint64_t time_ns;
  uint64_t page_reads;
  uint64_t page_programs;
  uint64_t block_erases;
  uint64_t corrected_bits;
  uint64_t uncorrectable;
  uint64_t violations;
  uint64_t power_cuts;
  uint64_t host_read_bytes;
  uint64_t host_written_bytes;
  uint64_t reserved[6];
} nandbed_stats;

typedef enum nandbed_pin { NANDBED_PIN_CE = 0, NANDBED_PIN_WP = 1, NANDBED_PIN_RP = 2 } nandbed_pin;

#define NANDBED_NO_PAGE UINT32_MAX

typedef enum nandbed_operation {
  NANDBED_OPERATION_NONE = 0,
  NANDBED_OPERATION_PROGRAM = 1,
  NANDBED_OPERATION_ERASE = 2
} nandbed_operation;

/* How many of the bits that were to change have done so. */
typedef enum nandbed_look {
  NANDBED_LOOK_UNTOUCHED = 0,
  NANDBED_LOOK_PARTIAL = 1,
  NANDBED_LOOK_WHOLE = 2
} nandbed_look;

typedef struct nandbed_cut {
  uint64_t number; /* from 1, over the image's life; 0 if none is known */
  uint64_t time_ns;
  nandbed_operation operation; /* that it fell on */
  nandbed_look look;
  uint32_t page; /* for an erase, the block's first; else NANDBED_NO_PAGE */
  uint32_t reserved[9];
  char text[256];
} nandbed_cut;

typedef enum nandbed_condition {
  NANDBED_PAGE_ERASED = 0,
  NANDBED_PAGE_PROGRAMMED = 1,
  NANDBED_PAGE_WEAK = 2,           /* after a cut; it may look sound, but will give way */
  NANDBED_PAGE_GAVE_WAY = 3,       /* and is now past the ECC */
  NANDBED_PAGE_TORN = 4,           /* by a cut in its program, or in its block's erase */
  NANDBED_PAGE_ABORTED = 5,        /* the same by a reset */
  NANDBED_PAGE_FAILED = 6,         /* its program did, in a bad block */
  NANDBED_PAGE_OVERPROGRAMMED = 7, /* twice, with different data */
  NANDBED_PAGE_FLIPPED = 8,        /* by the fault `flip` */
  NANDBED_PAGE_DECAYED = 9,        /* by wear, time and reads, perhaps past the ECC */
  NANDBED_PAGE_DEAD = 10           /* by the fault `gravepages` */
} nandbed_condition;

typedef struct nandbed_page_state {
  uint64_t cut; /* the number of the one that tore it; 0 if none did, or it is not known */
  nandbed_condition condition;
  uint32_t programs;   /* since its block was erased */
  uint32_t reads_left; /* for a weak page, before the one at which it gives way */
  uint32_t bit_errors; /* from ageing or giving way, at most, in any 512 bytes */
  uint32_t reserved[10];
  char text[512]; /* the whole story, in one line */
} nandbed_page_state;

typedef void (*nandbed_cut_callback)(nandbed_device* device, void* context);
typedef void (*nandbed_violation_callback)(nandbed_device* device, const char* rule, uint32_t page,
                                           void* context);

/* NOLINTEND(modernize-use-using, readability-identifier-naming) */

/* ---- Devices. These return NULL on failure. `error` and `options` may be NULL. */

/* In a new file, or in memory if `path` is NULL. */
NANDBED_API nandbed_device* nandbed_create(const char* path, const nandbed_options* options,
                                           nandbed_error* error);
NANDBED_API nandbed_device* nandbed_open(const char* path, nandbed_error* error);

/* The cells, wear, counters and armed faults as they are now, in a new file or, if `path` is NULL,
 * in memory. What is volatile stays behind, so flush the disk first. It costs what has been
 * programmed, plus 16 bytes a page. */
NANDBED_API nandbed_device* nandbed_copy(nandbed_device* device, const char* path,
                                         nandbed_error* error);

/* Flushes and frees the device, whatever it returns. It returns NANDBED_POWER_OFF if an armed cut
 * falls within the flush. NULL is allowed. */
NANDBED_API nandbed_status nandbed_close(nandbed_device* device);

/* Why the device's last failed call failed. For a failure of the flash, it names the page and the
 * cause. Valid until the next call. */
NANDBED_API const char* nandbed_message(const nandbed_device* device);

NANDBED_API nandbed_status nandbed_get_geometry(nandbed_device* device, nandbed_geometry* geometry);
NANDBED_API nandbed_status nandbed_get_stats(nandbed_device* device, nandbed_stats* stats);
NANDBED_API nandbed_status nandbed_get_erase_count(nandbed_device* device, uint32_t block,
                                                   uint32_t* count);

/* How often the rule of this name, such as "page-order", has been broken. */
NANDBED_API nandbed_status nandbed_get_violations(nandbed_device* device, const char* rule,
                                                  uint64_t* count);
/* The rules' names, from 0 until NULL. */
NANDBED_API const char* nandbed_rule_name(size_t number);

/* ---- Bus cycles. The chip starts powered and ready. Each byte or word is one cycle. */

NANDBED_API nandbed_status nandbed_bus_command(nandbed_device* device, uint8_t code);
NANDBED_API nandbed_status nandbed_bus_address(nandbed_device* device, const uint8_t* cycles,
                                               size_t count);
NANDBED_API nandbed_status nandbed_bus_write(nandbed_device* device, const void* data,
                                             size_t count);
NANDBED_API nandbed_status nandbed_bus_read(nandbed_device* device, void* data, size_t count);

/* OneNAND, in place of those four. In synchronous mode, one peek is one burst. */
NANDBED_API nandbed_status nandbed_bus_poke(nandbed_device* device, uint16_t address,
                                            const uint16_t* words, size_t count);
NANDBED_API nandbed_status nandbed_bus_peek(nandbed_device* device, uint16_t address,
                                            uint16_t* words, size_t count);

/* `level` is electrical, and all three pins are active low. */
NANDBED_API nandbed_status nandbed_bus_pin(nandbed_device* device, nandbed_pin pin, int level);
/* R/B#, or OneNAND's INT bit. Looking takes no time, so a polling loop must also delay. */
NANDBED_API nandbed_status nandbed_bus_ready(nandbed_device* device, int* ready);
NANDBED_API nandbed_status nandbed_bus_wait(nandbed_device* device);
NANDBED_API nandbed_status nandbed_bus_delay(nandbed_device* device, uint64_t nanoseconds);

/* ---- Pages, through our driver. Pages count from the start of the chip. */

/* `data` is a whole page, under ECC. `tag` is up to tag_bytes of the spare, which the ECC may not
 * cover. Any of the three pointers may be NULL; without `data`, only the spare is read.
 *
 * NANDBED_OK does not prove the bytes right. An ECC can take many errors for a few, and "correct"
 * them. Where ecc_bits is 1, some torn pages read as OK with wrong bytes, as on the real chips, so
 * keep a checksum of your own. */
NANDBED_API nandbed_status nandbed_page_read(nandbed_device* device, uint32_t page, void* data,
                                             void* tag, size_t tag_bytes, uint32_t* corrected_bits);
NANDBED_API nandbed_status nandbed_page_program(nandbed_device* device, uint32_t page,
                                                const void* data, const void* tag,
                                                size_t tag_bytes);

/* Copies a page with its tag, of which `tag`, if not NULL, replaces the first bytes. Bit errors in
 * the data are corrected on the way, and an unreadable page is not copied. It uses copy-back on
 * OneNAND, and within a plane of a chip that has it. */
NANDBED_API nandbed_status nandbed_page_copy(nandbed_device* device, uint32_t from, uint32_t to,
                                             const void* tag, size_t tag_bytes);

/* Without our ECC: any part of the data and spare out, and all of both in. An ECC on the die stays.
 */
NANDBED_API nandbed_status nandbed_page_read_raw(nandbed_device* device, uint32_t page,
                                                 uint32_t column, void* bytes, size_t count);
NANDBED_API nandbed_status nandbed_page_program_raw(nandbed_device* device, uint32_t page,
                                                    const void* bytes);

/* Whether data and spare are all FFh, but for at most ecc_bits. */
NANDBED_API nandbed_status nandbed_page_is_erased(nandbed_device* device, uint32_t page,
                                                  int* erased);

NANDBED_API nandbed_status nandbed_block_erase(nandbed_device* device, uint32_t block);
/* By the mark in the spare, as any host would judge. */
NANDBED_API nandbed_status nandbed_block_is_bad(nandbed_device* device, uint32_t block, int* bad);
/* Erases the block and marks it, unless it is marked already. */
NANDBED_API nandbed_status nandbed_block_mark_bad(nandbed_device* device, uint32_t block);

/* ---- The disk, if the chip has an FTL. Any offset and length will do. */

NANDBED_API nandbed_status nandbed_disk_size(nandbed_device* device, uint64_t* bytes);
NANDBED_API nandbed_status nandbed_disk_read(nandbed_device* device, uint64_t offset, void* data,
                                             size_t count);
NANDBED_API nandbed_status nandbed_disk_write(nandbed_device* device, uint64_t offset,
                                              const void* data, size_t count);
NANDBED_API nandbed_status nandbed_disk_trim(nandbed_device* device, uint64_t offset,
                                             uint64_t count);
NANDBED_API nandbed_status nandbed_disk_flush(nandbed_device* device);

/* ---- Failures. */

/* One word as for `nandbed inject`, such as "weakblocks=113:2". "tear=clean", "tear=torn" and
 * "tear=weak", the default, choose what later cuts leave. */
NANDBED_API nandbed_status nandbed_inject(nandbed_device* device, const char* fault);
/* Disarms every fault, and any cut. Tears are weak again. */
NANDBED_API nandbed_status nandbed_clear_faults(nandbed_device* device);
NANDBED_API nandbed_status nandbed_age(nandbed_device* device, uint32_t cycles, uint64_t seconds);

NANDBED_API nandbed_status nandbed_power_off(nandbed_device* device);
NANDBED_API nandbed_status nandbed_power_on(nandbed_device* device);
/* Cuts the power during the `operations`th program or erase from now. 0 disarms that. */
NANDBED_API nandbed_status nandbed_cut_after(nandbed_device* device, uint64_t operations);

/* Called when an armed cut strikes, as the last act of the call that it struck. It may use the
 * device, or leave by longjmp. NULL removes it. */
NANDBED_API void nandbed_on_cut(nandbed_device* device, nandbed_cut_callback callback,
                                void* context);

/* ---- Finding out why. These work with the power off too, and use up no reads. */

/* Of an operation on several planes or blocks, it names the last. Here and in a violation, a page
 * past the last of the chip is in the OTP area. */
NANDBED_API nandbed_status nandbed_get_last_cut(nandbed_device* device, nandbed_cut* cut);
NANDBED_API nandbed_status nandbed_get_page_state(nandbed_device* device, uint32_t page,
                                                  nandbed_page_state* state);

/* Called for each broken rule, up to the last 256, at the end of the call that broke it and before
 * any cut's callback. `page` is the one last addressed, or NANDBED_NO_PAGE. It may use the device,
 * or leave by longjmp. NULL removes it. */
NANDBED_API void nandbed_on_violation(nandbed_device* device, nandbed_violation_callback callback,
                                      void* context);

#ifdef __cplusplus
}
#endif

#endif
