// SPDX-License-Identifier: MIT OR GPL-2.0-only
// What the module and the nandbed process say to each other through /dev/nandbed.
//
// The process describes its board with NANDBED_ATTACH. From then on each read() gives a batch of
// steps, which one write() answers: a byte of enum nandbed_outcome, then what the steps read.
// End of file asks the process to leave. Closing the file removes the device.
#pragma once

#include <linux/ioctl.h>
#include <linux/types.h>

// NOLINTBEGIN: this is C.

// A process names the oldest version that has all of the flags that it uses.
#define NANDBED_FIRST_PROTOCOL 1
#define NANDBED_PROTOCOL 2
#define NANDBED_BATCH_BYTES 65536
#define NANDBED_MOST_PAGE_BYTES 32768  // with the spare

enum nandbed_board_flag {
  NANDBED_ONENAND = 1,
  NANDBED_READ_ONLY = 2,
  NANDBED_WHOLE_PAGES = 4,  // the chip allows too few programs for a page to be written in parts
  // From version 2 on.
  NANDBED_NO_ECC = 8,
  NANDBED_SMARTMEDIA_ECC = 16,
  NANDBED_SUBPAGE_SHIFT = 0xF00,  // how often a page is halved to give a sub-page
};
#define NANDBED_SUBPAGE_SHIFT_UNIT 0x100

// What a device tree would say. Linux still has to identify the chip, and must find it to match.
struct nandbed_board {
  __u32 protocol;
  __u32 flags;
  __u32 page_bytes, spare_bytes, pages_per_block, blocks;
  __u32 bch_bits;  // in each 512 bytes; 0 for Hamming
  char name[64];
};

enum nandbed_step_kind {
  // `value` bytes follow the step.
  NANDBED_COMMAND,
  NANDBED_ADDRESS,
  NANDBED_WRITE,
  NANDBED_POKE,
  // These add `value` bytes to the answer. A batch has one at most.
  NANDBED_READ,
  NANDBED_PEEK,
  // Starts an operation. Its one byte is 1 if the chip has lost power since the last began. After
  // such a loss, no step reaches the chip until this one.
  NANDBED_BEGIN,

  NANDBED_SELECT,  // `value` is 1 for CE# low, 0 for high
  NANDBED_WAIT,    // for R/B# or INT
  NANDBED_DELAY,   // `value` nanoseconds
  // One of these ends the probe, in a batch of its own.
  NANDBED_ATTACHED,  // `value` is the N of /dev/mtdN
  NANDBED_REJECTED,  // `value` is an errno
};

struct nandbed_step {
  __u16 kind;
  __u16 address;  // of a OneNAND's word
  __u32 value;
};

enum nandbed_outcome { NANDBED_DONE, NANDBED_NO_POWER };

#define NANDBED_ATTACH _IOW('N', 0xB0, struct nandbed_board)
// Takes the N of /dev/mtdN, on any open file, and returns the id of the process asked to leave.
// Fails with EBUSY if the device is in use, and ENODEV if it is not ours.
#define NANDBED_DETACH _IO('N', 0xB1)

// NOLINTEND
