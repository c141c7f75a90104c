/* Preloaded, moves one process tree's wall clock by the hours that WALL_CLOCK_FILE holds. */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *now) {
    int result = syscall(SYS_clock_gettime, clock, now);
    FILE *file = clock == CLOCK_REALTIME ? fopen(getenv("WALL_CLOCK_FILE"), "r") : NULL;
    long hours;
    if (file) {
        if (fscanf(file, "%ld", &hours) == 1) now->tv_sec += 3600 * hours;
        fclose(file);
    }
    return result;
}

int gettimeofday(struct timeval *value, void *zone) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    TIMESPEC_TO_TIMEVAL(value, &now);
    return 0;
}
