#pragma once

namespace nandbed::nbd {

// Lets each Unix socket of this process hold a large reply whole, as far as net.core.wmem_max
// allows. The thread that sends one can then go back to the flash, and not wait for the client to
// take it piece by piece. nbdkit does not tell a plugin which socket is a client's.
void WidenSendBuffers();

}  // namespace nandbed::nbd
