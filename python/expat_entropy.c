// Debian's libexpat salts its hash tables with arc4random_buf, which glibc has only from 2.36. The
// wheel promises 2.35, so its copy of libexpat is linked with this one, which asks the kernel.
#include <stdlib.h>
#include <unistd.h>

__attribute__((visibility("hidden"))) void arc4random_buf(void* buffer, size_t size) {
  // It takes up to 256 bytes, and a salt has 16 at most. As in glibc, a failure cannot be returned.
  if (getentropy(buffer, size) != 0) abort();
}
