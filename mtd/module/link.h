// SPDX-License-Identifier: MIT OR GPL-2.0-only
// The wire to the nandbed process. Steps are queued, and cross only when a result is needed.
#pragma once

#include <linux/mutex.h>
#include <linux/poll.h>
#include <linux/wait.h>

#include "protocol.h"

struct nandbed_link {
  // The driver's, which has one caller at a time. The process borrows them while a batch is out.
  u8 batch[NANDBED_BATCH_BYTES];
  size_t batch_bytes;
  void *result;
  size_t result_bytes;
  bool failed;  // until the next link_begin, steps are dropped

  struct mutex lock;
  wait_queue_head_t changed;
  enum { LINK_IDLE, LINK_OFFERED, LINK_TAKEN } state;
  bool closed;
};

void link_init(struct nandbed_link *link);
// Fails all traffic from now on, and shows the process the end of its file.
void link_close(struct nandbed_link *link);

// The driver's side. `result` is filled by the next flush, unless that fails with -EIO.
void link_step(struct nandbed_link *link, u16 kind, u32 value);
void link_put(struct nandbed_link *link, u16 kind, u16 address, const void *data, size_t bytes);
void link_get(struct nandbed_link *link, u16 kind, u16 address, void *result, size_t bytes);
int link_flush(struct nandbed_link *link);
// Returns 1 if the chip has been without power since the last call, 0 if not, or -EIO.
int link_begin(struct nandbed_link *link);

// The process's side.
ssize_t link_read(struct nandbed_link *link, char __user *batch, size_t bytes);
ssize_t link_write(struct nandbed_link *link, const char __user *answer, size_t bytes);
__poll_t link_poll(struct nandbed_link *link, struct file *file, poll_table *table);
