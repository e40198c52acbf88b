// A SoapySDR device for tests: it plays a recording in real time, and stores what it is given to send.
//
// Device arguments, beside driver=ddstc_test:
//   play=FILE     complex float32 samples to receive; silence follows
//   store=FILE    gets, for each write: time in ns (-1 if none), flags and count as int64, then the samples
//   start_ns=N    the time of the first sample
//   echo=N        hear each timed burst again, N samples after its time
//   gap=N         overflow after N samples, and lose the next 500
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <fstream>
#include <map>
#include <mutex>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;
using SoapySDR::Kwargs, SoapySDR::RangeList, SoapySDR::Stream;
using Names = std::vector<std::string>;

class TestDevice : public SoapySDR::Device
{
public:
    explicit TestDevice(Kwargs args)
        : play_(args["play"], std::ios::binary), store_(args["store"], std::ios::binary),
          start_ns_(number(args["start_ns"], 0)), echo_(number(args["echo"], -1)), gap_(number(args["gap"], -1))
    {
    }

    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return true; }
    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    Names listAntennas(int, size_t) const override { return {"A"}; }
    Names listGains(int, size_t) const override { return {"G"}; }
    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override { return {0, 90}; }
    RangeList getFrequencyRange(int, size_t, const std::string&) const override { return {{1e6, 6e9}}; }
    RangeList getSampleRateRange(int, size_t) const override { return {{1e4, 1e7}}; }
    void setFrequency(int, size_t, const std::string&, double hz, const Kwargs&) override { hz_ = std::min(hz, 6e9); }
    double getFrequency(int, size_t, const std::string&) const override { return hz_; }
    void setSampleRate(int, size_t, double rate) override { rate_ = rate; }
    double getSampleRate(int, size_t) const override { return rate_; }
    bool hasHardwareTime(const std::string&) const override { return true; }
    long long getHardwareTime(const std::string&) const override { return time_of(position_); }

    Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&, const Kwargs&) override
    {
        return reinterpret_cast<Stream*>(direction == SOAPY_SDR_RX ? &receiving_ : &sending_);
    }
    size_t getStreamMTU(Stream*) const override { return 1000; }
    int activateStream(Stream* stream, int, long long, size_t) override
    {
        if (stream == reinterpret_cast<Stream*>(&receiving_))
            started_ = Clock::now();
        *reinterpret_cast<std::atomic<bool>*>(stream) = true;
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        *reinterpret_cast<std::atomic<bool>*>(stream) = false;
        return 0;
    }

    int readStream(Stream*, void* const* buffers, size_t most, int& flags, long long& time_ns, long) override
    {
        if (!receiving_) // Or gr-uhd would flush for ever when it stops.
            return time_out();
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = time_of(position_);
        if (position_ == gap_) {
            play_.ignore(500 * sizeof(Sample));
            position_ += 500;
            return SOAPY_SDR_OVERFLOW;
        }
        const long long count =
            std::min<long long>({1000, (long long)most, position_ < gap_ ? gap_ - position_ : 1000});
        std::this_thread::sleep_until(started_.load() + std::chrono::duration<double>((position_ + count) / rate_));
        Sample* samples = static_cast<Sample*>(buffers[0]);
        std::fill_n(samples, count, 0);
        play_.read(reinterpret_cast<char*>(samples), count * sizeof(Sample));
        const std::lock_guard lock(mutex_);
        for (auto echo = echoes_.lower_bound(position_); echo != echoes_.end() && echo->first < position_ + count;
             ++echo)
            samples[echo->first - position_] += echo->second;
        position_ += count;
        return count;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long time_ns, long) override
    {
        const Sample* samples = static_cast<const Sample*>(buffers[0]);
        const long long header[] = {flags & SOAPY_SDR_HAS_TIME ? time_ns : -1, flags, (long long)count};
        store_.write(reinterpret_cast<const char*>(header), sizeof header);
        store_.write(reinterpret_cast<const char*>(samples), count * sizeof(Sample)).flush();
        const std::lock_guard lock(mutex_);
        if (flags & SOAPY_SDR_HAS_TIME)
            next_echo_ = std::llround((time_ns - start_ns_) * 1e-9 * rate_) + echo_;
        for (size_t i = 0; echo_ >= 0 && i < count; ++i)
            echoes_[next_echo_++] = samples[i];
        return count;
    }

    int readStreamStatus(Stream*, size_t&, int&, long long&, long) override { return time_out(); }

private:
    static long long number(const std::string& text, long long absent)
    {
        return text.empty() ? absent : std::stoll(text);
    }
    static int time_out()
    {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
        return SOAPY_SDR_TIMEOUT;
    }
    long long time_of(long long sample) const { return start_ns_ + std::llround(sample * 1e9 / rate_); }

    std::ifstream play_;
    std::ofstream store_;
    const long long start_ns_, echo_, gap_;
    double rate_ = 1e6, hz_ = 1e9;
    std::atomic<bool> receiving_{false}, sending_{false};
    std::atomic<Clock::time_point> started_;
    std::atomic<long long> position_{0};
    std::mutex mutex_;
    std::map<long long, Sample> echoes_;
    long long next_echo_ = 0;
};

const SoapySDR::Registry registry(
    "ddstc_test", [](const Kwargs& args) { return SoapySDR::KwargsList(args.count("driver"), args); },
    [](const Kwargs& args) -> SoapySDR::Device* { return new TestDevice(args); }, SOAPY_SDR_ABI_VERSION);

} // namespace
