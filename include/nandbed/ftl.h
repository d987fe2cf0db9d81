/* Your own FTL as a plug-in: a shared object that defines nandbed_ftl_plugin.
 *
 * Each disk gets a private copy of the object, and a new one after each power cut, so state can be
 * kept in globals. The functions are called one at a time. They reach the chip through the page and
 * bus calls of nandbed.h, and the call that a cut falls in never returns. */
#ifndef NANDBED_FTL_H
#define NANDBED_FTL_H

#include "nandbed.h"

#ifdef __cplusplus
extern "C" {
#endif

#define NANDBED_FTL_VERSION 1

/* NOLINTBEGIN(modernize-use-using, readability-identifier-naming): this is C. */

/* All zeros when `mount` gets it. Every mount of a disk must fill it in the same way. */
typedef struct nandbed_ftl_disk {
  uint32_t sector_bytes; /* a multiple of 512, up to 65536 */
  uint32_t sectors;
  /* What a sector reads as before it is written and after it is trimmed: 0 or 0xFF. A disk must
   * give zeros, so with 0xFF every byte is inverted on its way in and out. */
  uint32_t blank;
  uint32_t reserved[13];
} nandbed_ftl_disk;

/* Each function returns NANDBED_OK, or else NANDBED_READ_ONLY once the flash is worn out, or any
 * other status for an I/O error. */
typedef struct nandbed_ftl {
  uint32_t version; /* NANDBED_FTL_VERSION */
  const char* name; /* that images store: up to 20 small letters, digits, '-', '_' or '.' */
  const char* const* options; /* the names of those that it takes, and then NULL; may be NULL */

  /* On a chip as shipped. It returns NANDBED_INVALID for a chip that it does not run on. */
  nandbed_status (*format)(nandbed_device* chip);
  /* At every start, and so after every cut. It may write. */
  nandbed_status (*mount)(nandbed_device* chip, nandbed_ftl_disk* disk);
  nandbed_status (*read)(nandbed_device* chip, uint32_t sector, uint32_t count, void* data);
  nandbed_status (*write)(nandbed_device* chip, uint32_t sector, uint32_t count, const void* data);
  /* May be NULL. Afterwards the sectors read as `blank`. */
  nandbed_status (*trim)(nandbed_device* chip, uint32_t sector, uint32_t count);
  /* Afterwards no cut may lose what was written or trimmed before. */
  nandbed_status (*flush)(nandbed_device* chip);
  /* At an orderly stop, after a flush. May be NULL. */
  nandbed_status (*unmount)(nandbed_device* chip);
} nandbed_ftl;

NANDBED_API extern const nandbed_ftl nandbed_ftl_plugin;

/* NOLINTEND(modernize-use-using, readability-identifier-naming) */

/* ---- For the plug-in. These also work on a device of your own. */

/* Zeroed memory that lasts until the next cut or stop, or NULL. What malloc gives, a cut leaks. */
NANDBED_API void* nandbed_ftl_alloc(nandbed_device* chip, size_t bytes);
/* The value of NAME=VALUE, "" for a bare NAME, or NULL if the user gave neither. */
NANDBED_API const char* nandbed_ftl_option(nandbed_device* chip, const char* name);
/* Gives the user `reason` for a failure, and returns `status`. */
NANDBED_API nandbed_status nandbed_ftl_fail(nandbed_device* chip, nandbed_status status,
                                            const char* reason);

/* ---- For a program that uses the library. */

/* Returns the plug-in's name, or NULL. From then on nandbed_options.ftl may be that name, and
 * images that have it open with their disks. `options` are separated by commas, and may be NULL.
 * Loading a name again replaces it for the devices that are made or opened afterwards. */
NANDBED_API const char* nandbed_ftl_load(const char* path, const char* options,
                                         nandbed_error* error);

#ifdef __cplusplus
}
#endif

#endif
