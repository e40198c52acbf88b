// A SoapySDR device for tests. It runs in real time, alone with recordings or on an air that processes share.
//
// Device arguments, beside driver=ddstc_test:
//   play=FILE     complex float32 samples to receive; silence follows
//   store=FILE    gets, for each write: time in ns (-1 if none), flags and count as int64, then the samples
//   report=FILE   gets a line of settings for each stream that is opened
//   start_ns=N    the time of the first sample
//   gap=N         overflow after N samples, and lose the next 500
//   unplug=N      deliver nothing after N samples
//   top_gain=DB   master_clock_rate=HZ   name=TEXT
//   model=hackrf  no hardware time, no digital mixer, and the transmit queue and receive gains of SoapyHackRF
//   model=lime    the bandwidth reads -1 until it is set
// On an air, with a B200's packets, queues and late bursts:
//   air=FILE      station=N, from 0
//   losses=A:B:.. in dB from each station, its own included
//   ppm=X         the error of its clock and carrier
//   delay=S       from a burst's time to the air
//   jitter=S      added to the delay of every other burst
//   stall=S       a timed burst takes this long to reach the radio
// With DDSTC_TEST_BENCH naming a file of such arguments, one radio a line, `serial=` alone finds a radio.
#include "soapy_air.h"
#include "soapy_settings.h"

#include <SoapySDR/Registry.hpp>

#include <condition_variable>
#include <deque>
#include <fstream>
#include <mutex>
#include <optional>
#include <random>
#include <sstream>
#include <thread>
#include <utility>

namespace {

using SoapySDR::Kwargs, SoapySDR::Stream;

constexpr long long B200_PACKET = 2040, B200_FRAMES = 16, HACKRF_BUFFER = 131072, HACKRF_BUFFERS = 15;
// Round figures, not a B200's: full scale is sent at +10 dBm with all the gain, and received at -10 dBm with none.
constexpr double TOP_DBM = 10, FULL_SCALE_DBM = -10, NOISE_DBM_PER_HZ = -166;
// From the host to the radio.
constexpr double TRANSPORT_SECONDS = 200e-6;

void sleep_until(double moment) { std::this_thread::sleep_for(std::chrono::duration<double>(moment - host_time())); }

float amplitude(double decibels) { return std::pow(10, decibels / 20); }

class TestDevice : public Tunable
{
public:
    explicit TestDevice(const Kwargs& args)
        : Tunable(args), play_(text("play"), std::ios::binary), store_(text("store"), std::ios::binary),
          start_ns_(std::stoll(text("start_ns", "0"))), gap_(number("gap", -1)), station_(number("station", 0)),
          pace_(1 + 1e-6 * number("ppm", 0)), random_(station_)
    {
        if (text("air").empty())
            return;
        air_.emplace(text("air"));
        std::istringstream losses(text("losses"));
        for (std::string loss; std::getline(losses, loss, ':');)
            path_gains_.push_back(amplitude(-std::stod(loss)));
        std::normal_distribution<float> normal(0, std::sqrt(0.5f));
        noise_.resize(1 << 18);
        std::generate(noise_.begin(), noise_.end(), [&] { return Sample(normal(random_), normal(random_)); });
    }

    bool hasHardwareTime(const std::string&) const override { return !hackrf_; }
    long long getHardwareTime(const std::string&) const override { return time_of(position_); }

    Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels, const Kwargs& args) override
    {
        channels_[way] = channels.at(0);
        if (way == SOAPY_SDR_RX)
            packet_ = args.count("spp") ? std::stoll(args.at("spp")) : B200_PACKET;
        else
            drops_whole_bursts_ = args.count("underflow_policy") && args.at("underflow_policy") == "next_burst";
        const Path& path = paths_[way][channels_[way]];
        std::ofstream(text("report"), std::ios::app)
            << std::fixed << "way=" << (way == SOAPY_SDR_RX ? "rx" : "tx") << ",channel=" << channels_[way]
            << ",rate=" << rate_ << ",carrier=" << carrier(way, channels_[way]) << ",oscillator=" << path.oscillator
            << ",gain=" << path.gain << ",antenna=" << path.antenna << ",bandwidth=" << path.bandwidth
            << ",clock=" << clock_source_ << ",time=" << time_source_ << ",frames=" << text("num_recv_frames") << ","
            << SoapySDR::KwargsToString(args) << "\n";
        return reinterpret_cast<Stream*>(&active_[way]);
    }
    size_t getStreamMTU(Stream*) const override { return hackrf_ ? HACKRF_BUFFER : B200_PACKET; }
    int activateStream(Stream* stream, int, long long, size_t) override
    {
        if (stream == reinterpret_cast<Stream*>(&active_[SOAPY_SDR_RX]))
            started_ = host_time();
        *reinterpret_cast<std::atomic<bool>*>(stream) = true;
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        if (hackrf_ && stream == reinterpret_cast<Stream*>(&active_[SOAPY_SDR_TX])) {
            send_from_queue();
            queue_.clear();
        }
        *reinterpret_cast<std::atomic<bool>*>(stream) = false;
        return 0;
    }

    int readStream(Stream*, void* const* buffers, size_t most, int& flags, long long& time_ns, long) override
    {
        // Or gr-uhd would flush for ever when it stops.
        if (!active_[SOAPY_SDR_RX] || position_ >= number("unplug", INFINITY)) {
            sleep_until(host_time() + 0.01);
            return SOAPY_SDR_TIMEOUT;
        }
        flags = hackrf_ ? 0 : SOAPY_SDR_HAS_TIME;
        time_ns = time_of(position_);
        if (lose_samples())
            return SOAPY_SDR_OVERFLOW;
        const long long packet_end = (position_ / packet_ + 1) * packet_;
        const long long end = position_ < gap_ ? std::min(packet_end, gap_) : packet_end;
        const long long count = std::min<long long>(most, end - position_);
        sleep_until(moment_of(packet_end));
        Sample* samples = static_cast<Sample*>(buffers[0]);
        std::fill_n(samples, count, 0);
        play_.read(reinterpret_cast<char*>(samples), count * sizeof(Sample));
        if (air_)
            hear_air(samples, count);
        position_ += count;
        return count;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long time_ns, long) override
    {
        const Sample* samples = static_cast<const Sample*>(buffers[0]);
        if (hackrf_)
            return enqueue(samples, count);
        if (air_)
            send_on_air(samples, count, flags, time_ns);
        store(samples, count, flags, time_ns);
        return count;
    }

    int readStreamStatus(Stream*, size_t&, int&, long long&, long) override
    {
        std::unique_lock lock(mutex_);
        if (!reported_.wait_for(lock, std::chrono::milliseconds(100), [&] { return !events_.empty(); }))
            return SOAPY_SDR_TIMEOUT;
        const int event = events_.front();
        events_.pop_front();
        return event;
    }

private:
    long long time_of(long long sample) const { return start_ns_ + std::llround(sample * 1e9 / rate_); }
    double moment_of(long long sample) const { return started_ + sample / (rate_ * pace_); }

    bool lose_samples()
    {
        if (position_ == gap_) {
            play_.ignore(500 * sizeof(Sample));
            position_ += 500;
            return true;
        }
        const long long behind = (host_time() - moment_of(position_)) * rate_;
        if (!air_ || behind <= packet_ * number("num_recv_frames", B200_FRAMES))
            return false;
        position_ += behind;
        return true;
    }

    void hear_air(Sample* samples, long long count)
    {
        const size_t channel = channels_[SOAPY_SDR_RX];
        const float gain = amplitude(paths_[SOAPY_SDR_RX][channel].gain - FULL_SCALE_DBM);
        for (size_t station = 0; station < path_gains_.size(); ++station)
            air_->hear(station, gain * path_gains_[station], moment_of(position_), rate_ * pace_,
                       carrier(SOAPY_SDR_RX, channel) * pace_, samples, count);
        const float floor = gain * amplitude(NOISE_DBM_PER_HZ + 10 * std::log10(rate_));
        const Sample* noise = &noise_[random_() % (noise_.size() - count)];
        for (long long i = 0; i < count; ++i) {
            const Sample sum = samples[i] + floor * noise[i];
            samples[i] = {std::clamp(sum.real(), -1.f, 1.f), std::clamp(sum.imag(), -1.f, 1.f)};
        }
    }

    // A packet whose time has passed is reported. It is dropped if it is timed, and sent late if it is not.
    void send_on_air(const Sample* samples, long long count, int flags, long long time_ns)
    {
        if (!in_burst_ && count) {
            in_burst_ = true;
            on_air_ = dropping_ = false;
            timed_ = flags & SOAPY_SDR_HAS_TIME;
            if (timed_)
                sleep_until(host_time() + number("stall", 0));
            next_moment_ =
                timed_ ? started_ + (time_ns - start_ns_) * 1e-9 / pace_ : std::max(next_moment_, host_time() + 0.005);
            delay_ = number("delay", 0) + number("jitter", 0) * (bursts_++ % 2);
        }
        for (long long done = 0; done < count && !dropping_; done += B200_PACKET) {
            const long long size = std::min(B200_PACKET, count - done);
            if (!timed_)
                sleep_until(next_moment_ - B200_FRAMES * B200_PACKET / rate_);
            const bool late = host_time() + TRANSPORT_SECONDS > next_moment_;
            if (late) {
                report(timed_ && !on_air_ ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_UNDERFLOW);
                on_air_ = false;
                dropping_ = drops_whole_bursts_;
                if (!timed_)
                    next_moment_ = host_time() + TRANSPORT_SECONDS;
            }
            if (!late || !timed_)
                radiate(samples + done, size);
            next_moment_ += size / (rate_ * pace_);
        }
        in_burst_ &= !(flags & SOAPY_SDR_END_BURST);
    }

    void radiate(const Sample* samples, long long count)
    {
        const size_t channel = channels_[SOAPY_SDR_TX];
        const double back_off = getGainRange(SOAPY_SDR_TX, 0, "").maximum() - paths_[SOAPY_SDR_TX][channel].gain;
        if (!std::exchange(on_air_, true))
            air_->begin_burst(station_, next_moment_ + delay_, carrier(SOAPY_SDR_TX, channel) * pace_,
                              amplitude(TOP_DBM - back_off));
        air_->extend_burst(station_, samples, count);
    }

    void report(int event)
    {
        const std::lock_guard lock(mutex_);
        events_.push_back(event);
        reported_.notify_one();
    }

    void store(const Sample* samples, long long count, int flags, long long time_ns)
    {
        const long long header[] = {flags & SOAPY_SDR_HAS_TIME ? time_ns : -1, flags, count};
        store_.write(reinterpret_cast<const char*>(header), sizeof header);
        store_.write(reinterpret_cast<const char*>(samples), count * sizeof(Sample)).flush();
    }

    int enqueue(const Sample* samples, long long count)
    {
        for (send_from_queue(); queue_.size() == HACKRF_BUFFERS && queue_.back().size() == HACKRF_BUFFER;
             send_from_queue())
            sleep_until(next_moment_);
        if (queue_.empty() || queue_.back().size() == HACKRF_BUFFER)
            queue_.emplace_back();
        count = std::min<long long>(count, HACKRF_BUFFER - queue_.back().size());
        queue_.back().insert(queue_.back().end(), samples, samples + count);
        return count;
    }

    // The radio takes a buffer at each of its turns, but only a full one.
    void send_from_queue()
    {
        if (next_moment_ == 0)
            next_moment_ = host_time() + HACKRF_BUFFER / rate_;
        for (; next_moment_ <= host_time(); next_moment_ += HACKRF_BUFFER / rate_) {
            if (!queue_.empty() && queue_.front().size() == HACKRF_BUFFER) {
                store(queue_.front().data(), HACKRF_BUFFER, 0, 0);
                queue_.pop_front();
            }
        }
    }

    std::ifstream play_;
    std::ofstream store_;
    const long long start_ns_, gap_;
    const int station_;
    const double pace_; // its clock against the host's
    std::atomic<bool> active_[2] = {false, false};
    size_t channels_[2] = {0, 0};

    std::atomic<double> started_{0};
    std::atomic<long long> position_{0};
    long long packet_ = B200_PACKET;
    std::optional<Air> air_;
    std::vector<float> path_gains_;
    std::mt19937 random_;
    std::vector<Sample> noise_;

    bool drops_whole_bursts_ = false, in_burst_ = false, timed_ = false, on_air_ = false, dropping_ = false;
    double next_moment_ = 0, delay_ = 0;
    long long bursts_ = 0;
    std::deque<std::vector<Sample>> queue_;
    std::mutex mutex_;
    std::condition_variable reported_;
    std::deque<int> events_;
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    if (args.count("driver"))
        return {args};
    const char* path = std::getenv("DDSTC_TEST_BENCH");
    std::ifstream bench(path ? path : "");
    for (std::string line; args.count("serial") && std::getline(bench, line);)
        if (Kwargs radio = SoapySDR::KwargsFromString(line); radio["serial"] == args.at("serial"))
            return {radio};
    return {};
}

const SoapySDR::Registry registry(
    "ddstc_test", find, [](const Kwargs& args) -> SoapySDR::Device* { return new TestDevice(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
