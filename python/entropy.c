// Debian's libexpat and libevent call arc4random, which glibc has only from 2.36. The wheel
// promises 2.35, so its copies of them get these, which ask the kernel.
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

void arc4random_buf(void* buffer, size_t size) {
  const size_t most = 256;  // That getentropy gives at once.
  for (size_t done = 0; done < size; done += most) {
    // As in glibc, a failure cannot be returned.
    if (getentropy((char*)buffer + done, size - done < most ? size - done : most) != 0) abort();
  }
}

uint32_t arc4random(void) {
  uint32_t value;
  arc4random_buf(&value, sizeof(value));
  return value;
}
