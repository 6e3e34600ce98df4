// The command runs on jemalloc with huge pages. A build fills and frees gigabytes of columns and
// then reads them at random; with 4 KiB pages, faults and TLB misses take a third of its time.

extern "C" {
const char* malloc_conf = "thp:always,oversize_threshold:0";
}
