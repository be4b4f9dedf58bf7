// A SoapySDR module that behaves as the drivers do whose own modules search the network, each after its source:
//
//   make=b210, n210, x310    SoapyUHD 0.4.1 over UHD 4; `master_clock_rate` in the arguments sets the X310's clock
//   make=lime                SoapyLMS7 over LimeSuite's Streamer.cpp and fifo.h
//   make=pluto               SoapyPlutoSDR
//
// Further options, beside those of bench.hpp:
//
//   link=RATE        a Pluto's link carries no more than this
//   drop=N           a USRP reports a sequence error after N samples
//   loopback=N       a USRP receives what it sends, N samples later
//   timeless=1       a USRP's reads have no timestamps

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <map>
#include <numeric>

#include "bench.hpp"

namespace {

using namespace bench;
using SoapySDR::Kwargs;
using SoapySDR::KwargsList;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Names = std::vector<std::string>;
using Block = std::vector<std::vector<Sample>>;
constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;

// Settings that read back as they were set, and a receiver that loses what it cannot hold during a pause.
class Radio : public SoapySDR::Device {
public:
    size_t getNumChannels(int) const override { return 2; }
    void setAntenna(int, size_t, const std::string &) override {}
    Range getGainRange(int, size_t) const override { return {0, 64}; }
    void setGain(int side, size_t, double gain) override { gains[side] = gain; }
    double getGain(int side, size_t) const override { return gains[side]; }
    RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 3.8e9}}; }
    void setFrequency(int side, size_t, double hertz, const Kwargs &) override { frequencies[side] = hertz; }
    double getFrequency(int side, size_t) const override { return frequencies[side]; }
    void setBandwidth(int side, size_t, double hertz) override { note("bandwidth", bandwidths[side] = hertz); }
    double getBandwidth(int side, size_t) const override { return bandwidths[side]; }
    double getSampleRate(int side, size_t) const override { return rates[side]; }

    Stream *setupStream(int side, const std::string &, const std::vector<size_t> &list, const Kwargs &args) override {
        channels[side] = list.size();
        if (side == TX) dac.capacity = capacity(args);
        return reinterpret_cast<Stream *>(&channels[side]);
    }
    int activateStream(Stream *stream, int flags, long long time, size_t) override {
        if (sideOf(stream) == TX) return dac.rate = rates[TX], 0;
        return adc.start(rates[RX], flags & SOAPY_SDR_HAS_TIME ? double(time) / 1e9 - (now() - born) : 0), 0;
    }
    int deactivateStream(Stream *stream, int, long long) override {
        const std::lock_guard<std::mutex> lock(mutex);
        if (sideOf(stream) == TX) sent = dac.channels, dac.stop(), hasStopped = true;
        return 0;
    }

protected:
    virtual size_t capacity(const Kwargs &args) const = 0;
    int sideOf(Stream *stream) const { return reinterpret_cast<size_t *>(stream) == &channels[TX] ? TX : RX; }

    // Floats as integers of 16 bits, by a bare cast unless the driver saturates.
    Block converted(const void *const *buffers, size_t count, float scale, bool saturates = false) const {
        const auto one = [&](float part) {
            return wrapped(long(saturates ? std::clamp(part * scale, -32768.f, 32767.f) : part * scale), 16);
        };
        Block block(channels[TX]);
        for (size_t c = 0; c < block.size(); c++)
            for (auto *at = static_cast<const Sample *>(buffers[c]); block[c].size() < count; at++)
                block[c].emplace_back(one(at->real()), one(at->imag()));
        return block;
    }

    // Gathers samples into packets of one size. Only a full one is sent, or the last of a burst.
    void gather(const Block &block, size_t size, bool ends) {
        packet.resize(block.size());
        for (size_t c = 0; c < block.size(); c++) packet[c].insert(packet[c].end(), block[c].begin(), block[c].end());
        if (packet[0].size() < size && !(ends && !packet[0].empty())) return;
        for (auto &channel : packet) channel.resize(size);
        dac.push(packet);
        packet.clear();
    }
    size_t gathered() const { return packet.empty() ? 0 : packet[0].size(); }

    // After a pause the first `holds` samples are still there, and all that came after them are lost.
    int receive(void *const *buffers, size_t count, long long &time, long timeoutUs, size_t holds, bool tells) {
        if (double(adc.position) >= pauseAt) sleep(1.0), pauseAt = INFINITY, lossAt = adc.position + holds;
        if (adc.position >= lossAt) {
            const size_t lost = size_t(std::max(0.0, -adc.timeUntil(0)) * adc.rate) / count * count;
            note("lost", adc.position, lost);
            adc.position += lost, lossAt = SIZE_MAX;
            if (tells) return SOAPY_SDR_OVERFLOW;
        }
        if (adc.isGone() || adc.timeUntil(count) > timeoutUs / 1e6) return sleep(timeoutUs / 1e6), SOAPY_SDR_TIMEOUT;
        sleep(adc.timeUntil(count));
        time = std::llround((adc.began - born) * 1e9) + std::llround(double(adc.position) / adc.rate * 1e9);
        for (size_t at = 0; at < count; at++) {
            const Sample sample = adc.next();
            for (size_t c = 0; c < channels[RX]; c++) static_cast<Sample *>(buffers[c])[at] = c ? -sample : sample;
        }
        return int(count);
    }

    double rates[2]{}, gains[2]{}, frequencies[2]{}, bandwidths[2]{}, born = now(), pauseAt = number("pause");
    size_t channels[2]{}, lossAt = SIZE_MAX;
    Dac dac;
    Adc adc;
    Block packet, sent;
    bool hasStopped = false;
    std::mutex mutex;
};

// Its rates are its clock over a whole number. A B210 moves that clock to fit all the rates that have been set.
class Usrp : public Radio {
public:
    Usrp(const std::string &type, const Kwargs &args) : type(type) {
        clock = type == "b200" ? 16e6 : type == "usrp2" ? 100e6 : 200e6;
        if (args.count("master_clock_rate")) clock = std::stod(args.at("master_clock_rate"));
        isClockFree = type == "b200" && !args.count("master_clock_rate");
    }
    std::string getDriverKey() const override { return type; }
    std::string getHardwareKey() const override {
        return type == "b200" ? "B210" : type == "usrp2" ? "N210r4" : "X310";
    }
    size_t getNumChannels(int) const override { return type == "usrp2" ? 1 : 2; }
    Names listAntennas(int side, size_t) const override { return side == TX ? Names{"TX/RX"} : Names{"TX/RX", "RX2"}; }
    Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    RangeList getBandwidthRange(int, size_t) const override {
        return {type == "b200" ? Range(200e3, 56e6) : Range(40e6, 40e6)};
    }
    bool hasHardwareTime(const std::string &) const override { return true; }
    long long getHardwareTime(const std::string &) const override { return std::llround((now() - born) * 1e9); }

    RangeList getSampleRateRange(int, size_t) const override {
        RangeList list;
        for (int n = 512; n >= (type == "usrp2" ? 2 : 1); n -= n > 256 ? 4 : n > 128 ? 2 : 1)
            list.emplace_back(clock / n, clock / n);
        return list;
    }
    void setSampleRate(int side, size_t, double rate) override {
        if (isClockFree && rate > 61.44e6)
            throw std::runtime_error("ValueError: Requested sampling rate exceeds maximum");
        rates[side] = rate;
        const long long common = std::lcm(std::llround(rate), std::max(1LL, std::llround(rates[1 - side])));
        if (isClockFree && double(common) <= 61.44e6)
            for (clock = double(common); 2 * clock <= 61.44e6;) clock *= 2;
        for (double &own : rates)
            if (own > 0) own = clock / std::clamp(std::round(clock / own), type == "usrp2" ? 2.0 : 1.0, 512.0);
    }

    size_t getStreamMTU(Stream *) const override { return type == "usrp2" ? 363 : 2040; }
    int activateStream(Stream *stream, int flags, long long time, size_t count) override {
        if (sideOf(stream) == RX && channels[RX] > 1 && !(flags & SOAPY_SDR_HAS_TIME))
            throw std::runtime_error("Invalid recv stream command - stream now on multiple channels");
        return Radio::activateStream(stream, flags, time, count);
    }
    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, long long time,
                    long timeoutUs) override {
        if (!dac.waitForRoom(count, timeoutUs / 1e6)) return SOAPY_SDR_TIMEOUT;
        const std::lock_guard<std::mutex> lock(mutex);
        if (flags & SOAPY_SDR_HAS_TIME) note("timed", dac.taken()), dac.emptyAt = born + double(time) / 1e9;
        dac.push(converted(buffers, count, 32767, true));
        hasEnded = flags & SOAPY_SDR_END_BURST;
        return count > 0 ? int(count) : SOAPY_SDR_TIMEOUT;
    }
    int readStreamStatus(Stream *, size_t &, int &flags, long long &, long timeoutUs) override {
        if (double(dac.taken()) >= dropAt) return dropAt = INFINITY, SOAPY_SDR_CORRUPTION;
        if (!hasEnded || dac.held() > 0 || dac.isGone()) return sleep(timeoutUs / 1e6), SOAPY_SDR_TIMEOUT;
        return hasEnded = false, flags = SOAPY_SDR_END_BURST, 0;
    }
    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &time, long timeoutUs) override {
        if (std::isfinite(loopback)) return loopBack(static_cast<Sample *>(buffers[0]), count, time);
        long long unused;
        return receive(buffers, count, isTimeless ? unused : time, timeoutUs, 16 * count, true);
    }

private:
    size_t capacity(const Kwargs &) const override { return 32768; }

    int loopBack(Sample *out, size_t count, long long &time) {
        sleep(1e-3);
        const std::lock_guard<std::mutex> lock(mutex);
        if (!hasStopped && adc.position + count > dac.taken()) return SOAPY_SDR_TIMEOUT;
        const auto &signal = (hasStopped ? sent : dac.channels)[0];
        time = std::llround(double(adc.position) / adc.rate * 1e9);
        for (size_t at = 0; at < count; at++) {
            const size_t index = adc.position++ - size_t(loopback);
            out[at] = index < signal.size() ? signal[index] : Sample();
        }
        return int(count);
    }

    std::string type;
    double clock, dropAt = number("drop"), loopback = number("loopback");
    bool isClockFree, hasEnded = false, isTimeless = !text("timeless").empty();
};

// It has a FIFO of 4 Mi samples, reports no end of burst, and shows lost samples only in its timestamps.
class Lime : public Radio {
public:
    std::string getDriverKey() const override { return "FX3"; }
    std::string getHardwareKey() const override { return "LimeSDR-USB"; }
    RangeList getSampleRateRange(int, size_t) const override { return {{100e3, 61.44e6}}; }
    // Its PLL is a little off.
    void setSampleRate(int side, size_t, double rate) override { rates[side] = rate * (1 + 1e-8); }
    RangeList getBandwidthRange(int side, size_t) const override {
        return side == TX ? RangeList{{5e6, 40e6}, {50e6, 130e6}} : RangeList{{1.4001e6, 130e6}};
    }
    bool hasHardwareTime(const std::string &) const override { return true; }
    // It is the latest timestamp received.
    long long getHardwareTime(const std::string &) const override { return 0; }

    size_t getStreamMTU(Stream *) const override { return PACKET; }
    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, long long,
                    long timeoutUs) override {
        if (flags & SOAPY_SDR_HAS_TIME) note("timed", dac.taken());
        if (gathered() == 0 && !dac.waitForRoom(PACKET, timeoutUs / 1e6)) return SOAPY_SDR_TIMEOUT;
        const size_t taken = std::min(count, PACKET - gathered());
        gather(converted(buffers, taken, 32767), PACKET, taken == count && flags & SOAPY_SDR_END_BURST);
        return taken > 0 ? int(taken) : SOAPY_SDR_TIMEOUT;
    }
    int readStreamStatus(Stream *, size_t &, int &, long long &, long timeoutUs) override {
        return sleep(timeoutUs / 1e6), SOAPY_SDR_TIMEOUT;
    }
    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &time, long timeoutUs) override {
        return receive(buffers, count, time, timeoutUs, 16 * count, false);
    }

private:
    static constexpr size_t PACKET = 1020;
    size_t capacity(const Kwargs &args) const override {
        const size_t fifo = args.count("bufferLength") ? std::stoul(args.at("bufferLength")) : 4 << 20;
        return note("fifo", fifo), fifo + 16 * PACKET;
    }
};

// It has no clock and no status, lists only some of its filters, and returns its log level 3 for a failure.
class Pluto : public Radio {
public:
    std::string getDriverKey() const override { return "PlutoSDR"; }
    std::string getHardwareKey() const override { return "ADALM-PLUTO"; }
    size_t getNumChannels(int) const override { return 1; }
    RangeList getSampleRateRange(int, size_t) const override { return {{25e6 / 384, 61.44e6}}; }
    void setSampleRate(int, size_t, double rate) override { rates[TX] = rates[RX] = std::floor(rate); }
    std::vector<double> listBandwidths(int, size_t) const override {
        return {0.2e6, 1e6, 2e6, 3e6, 4e6, 5e6, 6e6, 7e6, 8e6, 9e6, 10e6};
    }

    size_t getStreamMTU(Stream *stream) const override { return sideOf(stream) == TX ? BUFFER : 32768; }
    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, long long, long) override {
        const size_t taken = std::min(count, BUFFER - gathered());
        const bool ends = taken == count && flags & SOAPY_SDR_END_BURST;
        if (gathered() + taken == BUFFER || ends) {
            if (dac.isGone()) return packet.clear(), SOAPY_SDR_ERROR;
            sleep(BUFFER / link), dac.waitForRoom(BUFFER, 5);
        }
        return gather(converted(buffers, taken, 32767.999f), BUFFER, ends), int(taken);
    }
    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &, long) override {
        // It ignores the timeout.
        long long unused;
        return receive(buffers, count, unused, 100000, 4 * count, false);
    }

private:
    static constexpr size_t BUFFER = 4096;
    size_t capacity(const Kwargs &) const override { return 4 * BUFFER; }
    double link = number("link");
};

KwargsList findUsrp(const Kwargs &) {
    const std::map<std::string, std::string> types{{"b210", "b200"}, {"n210", "usrp2"}, {"x310", "x300"}};
    const auto type = types.find(text("make"));
    if (type == types.end()) return {};
    return {{{"type", type->second}, {"serial", "30AD2C5"}, {"label", "USRP 30AD2C5"}}};
}

KwargsList findLime(const Kwargs &) {
    if (text("make") != "lime") return {};
    return {{{"module", "FX3"}, {"serial", "0009060B00471B22"}, {"label", "LimeSDR-USB"}}};
}

// Each of three scans adds an entry, and the first answer is kept for ever.
KwargsList findPluto(const Kwargs &args) {
    static KwargsList found;
    if (text("make") != "pluto" || !found.empty()) return found;
    if (args.count("hostname"))
        return found = KwargsList(3, {{"device", "PlutoSDR"}, {"hostname", args.at("hostname")}});
    for (const char *uri : {"usb:1.4.5", "ip:pluto.local"})
        if (!args.count("uri") || args.at("uri") == uri) found.push_back({{"device", "PlutoSDR"}, {"uri", uri}});
    return found;
}

template <typename Make> SoapySDR::Device *make(const Kwargs &args) {
    note("open");
    if constexpr (std::is_same_v<Make, Usrp>) return new Usrp(args.at("type"), args);
    else return new Make;
}

const SoapySDR::Registry usrp("uhd", &findUsrp, &make<Usrp>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry lime("lime", &findLime, &make<Lime>, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry pluto("plutosdr", &findPluto, &make<Pluto>, SOAPY_SDR_ABI_VERSION);

} // namespace
