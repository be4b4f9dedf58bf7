// A SoapySDR driver with no hardware. It records what it is given, and misbehaves as its arguments say.
//
//   record=DIR       writes DIR/calls.txt, and DIR/N.cf32 for each channel N
//   rates=A:B:...    the only sample rates; otherwise 1 to 61.44 Msps
//   clock=HZ         it takes any rate, but runs at the nearest whole fraction of this
//   mistune=HZ       it tunes this far off
//   short=N, timeout=N, underflow=N, status=N
//                    every Nth write is taken in part, times out, is an underflow, or has one reported after it
//   error=N, throw=N, hold=N
//                    after N samples it fails, throws, or takes no more until the file DIR/go exists
//   late=1, unlocked=1, timeless=1, mute=1
//                    it reports a missed start, has no reference, has no clock, or reports no status
//   buffer_ms=N      it holds this much, and drains it in real time
//
// LTEFLOW_TEST_RADIOS is how many of them there are, by default 1.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <deque>
#include <fstream>
#include <sstream>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;

constexpr size_t MTU = 4096;
constexpr long long HARDWARE_TIME = 5'000'000'000;

void sleep(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

class TestRadio : public SoapySDR::Device {
public:
    explicit TestRadio(const Kwargs &arguments) : args(arguments) {
        if (has("record")) calls.open(args["record"] + "/calls.txt");
        calls.precision(12);
    }
    ~TestRadio() override { note("release"); }

    std::string getDriverKey() const override { return "lteflow_test"; }
    std::string getHardwareKey() const override { return "Test radio"; }
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_TX ? 2 : 0; }

    Names listAntennas(int, size_t) const override { return {"A", "B"}; }
    void setAntenna(int, size_t channel, const std::string &name) override { note("antenna", channel, antenna = name); }
    std::string getAntenna(int, size_t) const override { return antenna; }

    Range getGainRange(int, size_t) const override { return {0, 60}; }
    void setGain(int, size_t channel, double gain) override { note("gain", channel, gains.at(channel) = gain); }
    double getGain(int, size_t channel) const override { return gains.at(channel); }

    RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }
    void setFrequency(int, size_t channel, double frequency, const Kwargs &) override {
        note("frequency", channel, frequencies.at(channel) = frequency);
    }
    double getFrequency(int, size_t channel) const override { return frequencies.at(channel) + number("mistune"); }

    RangeList getBandwidthRange(int, size_t) const override { return {{200e3, 56e6}}; }
    void setBandwidth(int, size_t channel, double width) override { note("bandwidth", channel, bandwidth = width); }
    double getBandwidth(int, size_t) const override { return bandwidth; }

    RangeList getSampleRateRange(int, size_t) const override {
        if (!has("rates")) return {{1e6, 61.44e6}};
        RangeList ranges;
        std::istringstream list(args.at("rates"));
        for (std::string one; std::getline(list, one, ':');) ranges.emplace_back(std::stod(one), std::stod(one));
        return ranges;
    }
    void setSampleRate(int, size_t channel, double asked) override {
        rate = has("clock") ? number("clock") / std::round(number("clock") / asked) : asked;
        note("rate", channel, asked);
    }
    double getSampleRate(int, size_t) const override { return rate; }

    Names listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string &source) override { note("clock_source", source); }
    Names listTimeSources() const override { return {"none", "external"}; }
    void setTimeSource(const std::string &source) override { note("time_source", source); }
    Names listSensors() const override { return {"ref_locked"}; }
    std::string readSensor(const std::string &) const override { return has("unlocked") ? "false" : "true"; }
    bool hasHardwareTime(const std::string &) const override { return !has("timeless"); }
    long long getHardwareTime(const std::string &) const override { return HARDWARE_TIME; }

    SoapySDR::Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &channels,
                                  const Kwargs &) override {
        if (direction != SOAPY_SDR_TX || format != SOAPY_SDR_CF32) throw std::runtime_error("only cf32 out");
        for (size_t channel : channels) {
            files.emplace_back();
            if (has("record")) files.back().open(args["record"] + "/" + std::to_string(channel) + ".cf32");
        }
        note("setup", channels.size());
        return reinterpret_cast<SoapySDR::Stream *>(this);
    }
    size_t getStreamMTU(SoapySDR::Stream *) const override { return MTU; }
    int activateStream(SoapySDR::Stream *, int, long long, size_t) override { return note("activate"), 0; }
    int deactivateStream(SoapySDR::Stream *, int, long long) override { return note("deactivate"), 0; }
    void closeStream(SoapySDR::Stream *) override {
        files.clear();
        note("injected", shorts, timeouts, underflows);
        note("close");
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long time,
                    long timeoutUs) override {
        if (count > MTU) throw std::runtime_error("more than the MTU");
        if (count > 0) {
            if (int fault = misbehave(timeoutUs)) return fault;
            if (isNth("short") && count > 1) count = 1 + writes * 7919 % (count - 1), shorts++;
            if (isNth("status")) reports.push_back(SOAPY_SDR_UNDERFLOW), underflows++;
        }
        if (flags & SOAPY_SDR_HAS_TIME) note("timed", taken, time - HARDWARE_TIME);
        if (has("late") && taken == 0) reports.push_back(SOAPY_SDR_TIME_ERROR);
        if (has("buffer_ms")) drain(count, flags & SOAPY_SDR_HAS_TIME ? (time - HARDWARE_TIME) / 1e9 : 0);
        for (size_t channel = 0; channel < files.size(); channel++) {
            const auto *parts = static_cast<const float *>(buffers[channel]);
            // The work that a real driver does for each sample.
            std::transform(parts, parts + 2 * count, wire.begin(), [](float part) { return int(part * 32767); });
            if (files[channel].is_open()) files[channel].write(reinterpret_cast<const char *>(parts), 8 * count);
        }
        taken += count;
        // Like some real drivers, it ends the burst even if it took only a part of the write.
        if (flags & SOAPY_SDR_END_BURST) note("end", taken), reports.push_back(0);
        return int(count);
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &flags, long long &, long timeoutUs) override {
        if (has("mute")) return SOAPY_SDR_NOT_SUPPORTED;
        if (reports.empty()) return sleep(timeoutUs / 1e6), SOAPY_SDR_TIMEOUT;
        int report = reports.front();
        reports.pop_front();
        flags = report == 0 ? SOAPY_SDR_END_BURST : 0;
        return report;
    }

private:
    bool has(const char *key) const { return args.count(key) > 0; }
    double number(const char *key) const { return has(key) ? std::stod(args.at(key)) : 0; }
    bool isNth(const char *key) const { return has(key) && writes % size_t(number(key)) == 0; }
    bool isPast(const char *key) const { return has(key) && taken >= number(key); }

    template <typename... Values> void note(const char *call, const Values &...values) {
        calls << call;
        ((calls << ' ' << values), ...);
        calls << std::endl;
    }

    int misbehave(long timeoutUs) {
        // The first write counts as an Nth, so that a timed start meets the faults too.
        writes = calledBefore++;
        if (isPast("error")) return SOAPY_SDR_STREAM_ERROR;
        if (isPast("throw")) throw std::runtime_error("LIBUSB_ERROR_NO_DEVICE");
        if (isPast("hold") && !std::ifstream(args["record"] + "/go")) {
            note("holding", taken);
            return sleep(timeoutUs / 1e6), SOAPY_SDR_TIMEOUT;
        }
        if (isNth("timeout")) return timeouts++, SOAPY_SDR_TIMEOUT;
        if (isNth("underflow")) return underflows++, SOAPY_SDR_UNDERFLOW;
        return 0;
    }

    // Waits for room. If the buffer has run dry since the last write, that is an underflow.
    void drain(size_t count, double delay) {
        double now = std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
        if (taken > 0 && now > emptyAt) reports.push_back(SOAPY_SDR_UNDERFLOW), underflows++;
        emptyAt = std::max(emptyAt, now + delay) + count / rate;
        // It wakes in steps of a millisecond, as a driver does for its transfers.
        double excess = emptyAt - now - number("buffer_ms") / 1e3;
        if (excess > 0) sleep(std::max(excess, 1e-3));
    }

    Kwargs args;
    std::ofstream calls;
    std::vector<std::ofstream> files;
    std::vector<short> wire = std::vector<short>(2 * MTU);
    std::deque<int> reports;
    std::string antenna = "A";
    std::vector<double> gains{0, 0}, frequencies{0, 0};
    double rate = 0, bandwidth = 0, emptyAt = 0;
    size_t calledBefore = 0, writes = 0, taken = 0, shorts = 0, timeouts = 0, underflows = 0;
};

SoapySDR::KwargsList find(const Kwargs &args) {
    const char *radios = std::getenv("LTEFLOW_TEST_RADIOS");
    SoapySDR::KwargsList found;
    for (int index = 0; index < (radios ? std::stoi(radios) : 1); index++) {
        std::string serial = "T" + std::to_string(index);
        if (args.count("serial") && args.at("serial") != serial) continue;
        found.push_back({{"serial", serial}, {"label", "Test radio " + serial}});
    }
    return found;
}

SoapySDR::Device *make(const Kwargs &args) {
    if (find(args).empty()) throw std::runtime_error("no such test radio");
    return new TestRadio(args);
}

const SoapySDR::Registry registry("lteflow_test", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
