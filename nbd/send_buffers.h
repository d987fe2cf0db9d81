#pragma once

namespace nandbed::nbd {

// Before 1.34, nbdkit aborts if a client dies while one reply waits for another to be sent. This
// makes that rare: it lets each Unix socket of the process hold large replies whole, as far as
// net.core.wmem_max allows. nbdkit does not tell a plugin which socket is a client's.
void WidenSendBuffers();

}  // namespace nandbed::nbd
