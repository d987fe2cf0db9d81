add_library(nandbed_ftl STATIC
  drivers/large_page.cpp
  drivers/onenand.cpp
  drivers/small_page.cpp
  nand.cpp
  page/block_pool.cpp
  page/collector.cpp
  page/log.cpp
  page/page_disk.cpp
  page/page_ftl.cpp
  page/page_store.cpp
  page/record.cpp
  page/recovery.cpp
  page/scan.cpp
  page/sheet_loader.cpp
  page/sheet_writer.cpp
  page/victim_queue.cpp
  ssfdc/card.cpp
  ssfdc/fat.cpp
  ssfdc/ssfdc.cpp
  ssfdc/zone.cpp)
# Not nandbed_core: the host side reaches cells through a bus or not at all.
target_link_libraries(nandbed_ftl PUBLIC nandbed_config nandbed_ecc)
