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
//   name=B210     both directions need as many channels, and two halve a clock above 30.72 MHz when a stream opens
// `play` and `store` serve a stream's first channel.
// On an air, with a B200's packets, queues and late bursts:
//   air=FILE      station=N, from 0
//   losses=A:B:.. in dB from each station, its own included
//   second_station=N, second_losses=A:B:..   the same for a stream's second channel, which shares all the rest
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
          start_ns_(std::stoll(text("start_ns", "0"))), gap_(number("gap", -1)),
          stations_{int(number("station", 0)), int(number("second_station", Air::STATIONS - 1))},
          pace_(1 + 1e-6 * number("ppm", 0)), random_(stations_[0])
    {
        if (text("air").empty())
            return;
        air_.emplace(text("air"));
        for (const int place : {0, 1}) {
            std::istringstream losses(text(place ? "second_losses" : "losses"));
            for (std::string loss; std::getline(losses, loss, ':');)
                path_gains_[place].push_back(amplitude(-std::stod(loss)));
        }
        std::normal_distribution<float> normal(0, std::sqrt(0.5f));
        noise_.resize(1 << 18);
        std::generate(noise_.begin(), noise_.end(), [&] { return Sample(normal(random_), normal(random_)); });
    }

    bool hasHardwareTime(const std::string&) const override { return !hackrf_; }
    long long getHardwareTime(const std::string&) const override { return time_of(position_); }

    Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels, const Kwargs& args) override
    {
        if (text("name") == "B210") {
            if (!channels_[!way].empty() && channels_[!way].size() != channels.size())
                throw std::runtime_error("2 RX 1 TX and 1 RX 2 TX configurations not possible");
            if (channels.size() > 1 && clock_ > 30.72e6) {
                clock_ /= 2;
                clock_dropped_ = true;
            }
        }
        channels_[way] = channels;
        if (way == SOAPY_SDR_RX)
            packet_ = args.count("spp") ? std::stoll(args.at("spp")) : B200_PACKET;
        else
            drops_whole_bursts_ = args.count("underflow_policy") && args.at("underflow_policy") == "next_burst";
        for (const size_t channel : channels) {
            const Path& path = paths_[way][channel];
            std::ofstream(text("report"), std::ios::app)
                << std::fixed << "way=" << (way == SOAPY_SDR_RX ? "rx" : "tx") << ",channel=" << channel
                << ",rate=" << rate_ << ",carrier=" << carrier(way, channel) << ",oscillator=" << path.oscillator
                << ",gain=" << path.gain << ",antenna=" << path.antenna << ",bandwidth=" << path.bandwidth
                << ",clock=" << clock_source_ << ",time=" << time_source_ << ",frames=" << text("num_recv_frames")
                << ",master=" << clock_ << ",dropped=" << clock_dropped_ << "," << SoapySDR::KwargsToString(args) << "\n";
        }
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
        for (size_t place = 0; place < channels_[SOAPY_SDR_RX].size(); ++place) {
            Sample* samples = static_cast<Sample*>(buffers[place]);
            std::fill_n(samples, count, 0);
            if (!place)
                play_.read(reinterpret_cast<char*>(samples), count * sizeof(Sample));
            if (air_)
                hear_air(place, samples, count);
        }
        position_ += count;
        return count;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long time_ns, long) override
    {
        const Sample* samples = static_cast<const Sample*>(buffers[0]);
        if (hackrf_)
            return enqueue(samples, count);
        if (air_)
            send_on_air(buffers, count, flags, time_ns);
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

    void hear_air(size_t place, Sample* samples, long long count)
    {
        const size_t channel = channels_[SOAPY_SDR_RX][place];
        const float gain = amplitude(paths_[SOAPY_SDR_RX][channel].gain - FULL_SCALE_DBM);
        for (size_t station = 0; station < path_gains_[place].size(); ++station)
            air_->hear(station, gain * path_gains_[place][station], moment_of(position_), rate_ * pace_,
                       carrier(SOAPY_SDR_RX, channel) * pace_, samples, count);
        const float floor = gain * amplitude(NOISE_DBM_PER_HZ + 10 * std::log10(rate_));
        const Sample* noise = &noise_[random_() % (noise_.size() - count)];
        for (long long i = 0; i < count; ++i) {
            const Sample sum = samples[i] + floor * noise[i];
            samples[i] = {std::clamp(sum.real(), -1.f, 1.f), std::clamp(sum.imag(), -1.f, 1.f)};
        }
    }

    // A packet whose time has passed is reported. It is dropped if it is timed, and sent late if it is not.
    void send_on_air(const void* const* buffers, long long count, int flags, long long time_ns)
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
                radiate(buffers, done, size);
            next_moment_ += size / (rate_ * pace_);
        }
        in_burst_ &= !(flags & SOAPY_SDR_END_BURST);
    }

    void radiate(const void* const* buffers, long long first, long long count)
    {
        const bool begins = !std::exchange(on_air_, true);
        for (size_t place = 0; place < channels_[SOAPY_SDR_TX].size(); ++place) {
            const size_t channel = channels_[SOAPY_SDR_TX][place];
            const double back_off = getGainRange(SOAPY_SDR_TX, 0, "").maximum() - paths_[SOAPY_SDR_TX][channel].gain;
            if (begins)
                air_->begin_burst(stations_[place], next_moment_ + delay_, carrier(SOAPY_SDR_TX, channel) * pace_,
                                  amplitude(TOP_DBM - back_off));
            air_->extend_burst(stations_[place], static_cast<const Sample*>(buffers[place]) + first, count);
        }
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
    const int stations_[2];
    const double pace_; // its clock against the host's
    std::atomic<bool> active_[2] = {false, false};
    std::vector<size_t> channels_[2];
    bool clock_dropped_ = false;

    std::atomic<double> started_{0};
    std::atomic<long long> position_{0};
    long long packet_ = B200_PACKET;
    std::optional<Air> air_;
    std::vector<float> path_gains_[2];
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
