#pragma once

namespace nandbed::nbd {

// When told to stop, nbdkit waits for each client's next request, which an idle client never
// sends, and the image stays locked. This extends its signal handlers to hang up on the clients.
// Requests that have arrived are still answered. Call it before any client connects.
void HangUpOnStopSignals();

}  // namespace nandbed::nbd
