// The air that test devices in separate processes share: a mapped file with each station's recent bursts.
//
// Times are seconds of the host's monotonic clock, which all processes see alike. Paths are flat and do not fade.
// A receiver places each burst on its nearest sample, so clocks drift between bursts and not within one.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <stdexcept>
#include <string>
#include <vector>

using Sample = std::complex<float>;

inline double host_time()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

class Air
{
public:
    static constexpr int STATIONS = 6;

    explicit Air(const std::string& path)
    {
        const int file = open(path.c_str(), O_RDWR | O_CREAT, 0600);
        void* mapped = file < 0 || ftruncate(file, BYTES)
                           ? MAP_FAILED
                           : mmap(nullptr, BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        close(file);
        if (mapped == MAP_FAILED)
            throw std::runtime_error("cannot map " + path);
        stations_ = static_cast<Station*>(mapped);
    }
    Air(const Air&) = delete;
    ~Air() { munmap(stations_, BYTES); }

    void begin_burst(int station, double start, double carrier_hz, float amplitude)
    {
        Station& own = stations_[station];
        Burst& burst = own.bursts[own.begun % BURSTS];
        burst.length = 0;
        burst.start = start;
        burst.carrier_hz = carrier_hz;
        burst.amplitude = amplitude;
        burst.first = own.written;
        ++own.begun;
    }

    void extend_burst(int station, const Sample* samples, long long count)
    {
        Station& own = stations_[station];
        for (long long i = 0; i < count; ++i)
            own.ring[(own.written + i) % RING] = samples[i];
        own.written += count;
        own.bursts[(own.begun - 1) % BURSTS].length += count;
    }

    // Adds what `station` sent to `samples`, the first of which is taken at `start`.
    void hear(int station, float gain, double start, double rate, double carrier_hz, Sample* samples,
              long long count) const
    {
        const Station& sender = stations_[station];
        const long long begun = sender.begun;
        for (long long number = std::max(begun - BURSTS + 1, 0LL); number < begun; ++number) {
            const Burst& burst = sender.bursts[number % BURSTS];
            const long long lead = std::llround((burst.start - start) * rate);
            const long long first = std::max(lead, 0LL), end = std::min(lead + burst.length, count);
            const double turns = (burst.carrier_hz - carrier_hz) / rate;
            if (first >= end || std::abs(turns) > 0.5)
                continue;
            // Each burst has a phase of its own, as after a real mixer's reset.
            const double phase = 2 * M_PI * (turns * (first - lead) + 0.618 * number + 0.27 * station);
            Sample rotation(std::polar<double>(gain * burst.amplitude, phase));
            const Sample step(std::polar(1.0, 2 * M_PI * turns));
            for (long long i = first; i < end; ++i, rotation *= step)
                samples[i] += rotation * sender.ring[(burst.first + i - lead) % RING];
        }
    }

private:
    static constexpr long long BURSTS = 64, RING = 1 << 20;
    struct Burst {
        double start, carrier_hz;
        float amplitude;
        long long first;
        std::atomic<long long> length;
    };
    struct Station {
        std::atomic<long long> begun;
        long long written;
        Burst bursts[BURSTS];
        Sample ring[RING];
    };
    static constexpr size_t BYTES = STATIONS * sizeof(Station);

    Station* stations_;
};
