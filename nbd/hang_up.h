#pragma once

namespace nandbed::nbd {

// When told to stop, nbdkit waits for each client's next request, which an idle client never
// sends, and the image stays locked. This extends its signal handlers to hang up on the clients.
// Requests that have arrived are still answered, unless their client stops taking its replies. Call
// it before any client connects. `on_stuck_client`, unless null, runs before such a client is cut
// off.
void HangUpOnStopSignals(void (*on_stuck_client)());

// nbdkit does not wait for a client that it has only just accepted, and aborts if it unloads the
// plugin under that one. Call this first in the plugin's cleanup.
void AwaitLastClient();

}  // namespace nandbed::nbd
