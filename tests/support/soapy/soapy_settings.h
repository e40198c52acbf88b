// What the test device can be set to. The ranges are a B200's, and so is taking the nearest value without a word.
#pragma once

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

class Tunable : public SoapySDR::Device
{
    using Names = std::vector<std::string>;
    using Name = const std::string&;
    using RangeList = SoapySDR::RangeList;

public:
    explicit Tunable(const SoapySDR::Kwargs& args) : args_(args), hackrf_(text("model") == "hackrf") {}

    std::string getHardwareKey() const override { return text("name", "Test device"); }
    SoapySDR::Kwargs getHardwareInfo() const override
    {
        return number("no_serial", 0) ? SoapySDR::Kwargs() : SoapySDR::Kwargs{{"serial", text("serial")}};
    }
    size_t getNumChannels(int) const override { return hackrf_ ? 1 : 2; }
    bool getFullDuplex(int, size_t) const override { return !hackrf_; }
    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }

    Names listAntennas(int way, size_t) const override
    {
        return way == SOAPY_SDR_TX ? Names{"TX/RX"} : Names{"TX/RX", "RX2"};
    }
    void setAntenna(int way, size_t channel, Name name) override { paths_[way][channel].antenna = name; }
    std::string getAntenna(int way, size_t channel) const override { return paths_[way][channel].antenna; }

    Names listGains(int way, size_t) const override
    {
        return has_stages(way) ? Names{"LNA", "VGA", "AMP"} : Names{"PGA"};
    }
    SoapySDR::Range getGainRange(int way, size_t channel) const override
    {
        return has_stages(way) ? SoapySDR::Range(0, 116) : Device::getGainRange(way, channel);
    }
    SoapySDR::Range getGainRange(int way, size_t, Name) const override
    {
        return {0, number("top_gain", way == SOAPY_SDR_TX ? 89.75 : 76), 0.25};
    }
    void setGain(int way, size_t channel, Name, double gain) override { paths_[way][channel].gain = gain; }
    void setGain(int way, size_t channel, double gain) override
    {
        has_stages(way) ? setGain(way, channel, "", gain) : Device::setGain(way, channel, gain);
    }
    // A HackRF's stages read back their shares of a gain of up to 65 dB, and not what the hardware rounds them to.
    double getGain(int way, size_t channel, Name name) const override
    {
        const double total = paths_[way][channel].gain, amplifier = total > 51 ? 14 : 0;
        const double baseband = 2 * std::floor((total - amplifier) / 6);
        return name == "AMP" ? amplifier : name == "VGA" ? baseband : name == "LNA" ? total - amplifier - baseband : total;
    }

    Names listFrequencies(int, size_t) const override { return hackrf_ ? Names{"RF"} : Names{"RF", "BB"}; }
    RangeList getFrequencyRange(int, size_t, Name name) const override
    {
        return {name == "RF" ? SoapySDR::Range(70e6, 6e9) : SoapySDR::Range(-16e6, 16e6)};
    }
    void setFrequency(int way, size_t channel, Name name, double hz, const SoapySDR::Kwargs&) override
    {
        Path& path = paths_[way][channel];
        if (name == "RF")
            path.oscillator = hackrf_ ? hz : std::clamp(hz, 70e6, 6e9);
        else
            path.mixer = hz;
    }
    double getFrequency(int way, size_t channel, Name name) const override
    {
        return name == "RF" ? paths_[way][channel].oscillator : paths_[way][channel].mixer;
    }

    double getMasterClockRate() const override { return hackrf_ ? 0 : clock_; }
    void setMasterClockRate(double hz) override { clock_ = hz; }
    RangeList getSampleRateRange(int, size_t) const override
    {
        return {hackrf_ ? SoapySDR::Range(1e6, 20e6) : SoapySDR::Range(1e4, 16e6)};
    }
    void setSampleRate(int, size_t, double rate) override
    {
        rate_ = hackrf_ ? rate : getMasterClockRate() / std::max(std::round(getMasterClockRate() / rate), 1.0);
    }
    double getSampleRate(int, size_t) const override { return rate_; }

    RangeList getBandwidthRange(int, size_t) const override { return {{200e3, 56e6}}; }
    void setBandwidth(int way, size_t channel, double hz) override { paths_[way][channel].bandwidth = hz; }
    double getBandwidth(int way, size_t channel) const override
    {
        const double hz = paths_[way][channel].bandwidth;
        return text("model") == "lime" && hz == Path().bandwidth ? -1 : hz;
    }

    Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    void setClockSource(Name name) override { clock_source_ = name; }
    std::string getClockSource() const override { return clock_source_; }
    Names listTimeSources() const override { return {"none", "internal", "external"}; }
    void setTimeSource(Name name) override { time_source_ = name; }
    std::string getTimeSource() const override { return time_source_; }

    // There is an external reference, and no GPS receiver.
    Names listSensors() const override { return {"ref_locked"}; }
    SoapySDR::ArgInfo getSensorInfo(Name name) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = name;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(Name) const override { return clock_source_ == "external" ? "true" : "false"; }

protected:
    struct Path {
        std::string antenna;
        double gain = 0, oscillator = 1e9, mixer = 0, bandwidth = 56e6;
    };

    std::string text(Name key, Name absent = "") const { return args_.count(key) ? args_.at(key) : absent; }
    double number(Name key, double absent) const { return args_.count(key) ? std::stod(args_.at(key)) : absent; }

    bool has_stages(int way) const { return hackrf_ && way == SOAPY_SDR_RX; }

    // UHD takes a receiver's mixer from its oscillator, and SoapySDR adds it.
    double carrier(int way, size_t channel) const
    {
        const Path& path = paths_[way][channel];
        return path.oscillator + (way == SOAPY_SDR_RX && text("type") == "soapy" ? -path.mixer : path.mixer);
    }

    const SoapySDR::Kwargs args_;
    const bool hackrf_;
    Path paths_[2][2] = {{{"TX/RX"}, {"TX/RX"}}, {{"RX2"}, {"RX2"}}};
    double rate_ = 1e6, clock_ = number("master_clock_rate", 32e6);
    std::string clock_source_ = "internal", time_source_ = "none";
};
