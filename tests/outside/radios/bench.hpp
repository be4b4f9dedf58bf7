// What the simulated radios share: their options, their log, and converters that run in real time.
//
// They work in the current folder: calls.txt is the log, N.cf32 what channel N sent, and air.cf32 what is received.
// LTEFLOW_RADIO holds the options, as key=value,key=value:
//
//   unplug=N         the radio is gone after N samples
//   pause=N          after receiving N samples, a read takes a second
//
// The wall clock only ever makes the host wait. A host that is late loses no samples, so no test depends on its load.

#pragma once

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdlib>
#include <fstream>
#include <mutex>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

namespace bench {

using Sample = std::complex<float>;

inline double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}
inline void sleep(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

inline std::string text(const std::string &key) {
    std::istringstream options(std::getenv("LTEFLOW_RADIO") ? std::getenv("LTEFLOW_RADIO") : "");
    for (std::string option; std::getline(options, option, ',');)
        if (option.rfind(key + "=", 0) == 0) return option.substr(key.size() + 1);
    return "";
}
inline double number(const std::string &key, double otherwise = INFINITY) {
    return text(key).empty() ? otherwise : std::stod(text(key));
}

template <typename... Values> void note(const char *call, const Values &...values) {
    std::ostringstream line;
    line.precision(12);
    line << call;
    ((line << ' ' << values), ...);
    std::ofstream("calls.txt", std::ios::app) << line.str() + "\n";
}

// Holds a radio until a thread of the host waits for something, as one with time to spare would.
inline void waitUntilAsleep(pid_t thread) {
    for (int polls = 0; polls < 3; sleep(5e-4)) {
        std::string status;
        std::getline(std::ifstream("/proc/self/task/" + std::to_string(thread) + "/stat"), status);
        polls = status.empty() || status.find(") S ") != std::string::npos ? polls + 1 : 0;
    }
}

// An integer as a converter of this many bits takes it: what is beyond its range wraps round.
inline float wrapped(long value, int bits) {
    const long half = 1L << (bits - 1);
    return float(((value + half) & (2 * half - 1)) - half) / float(half);
}

// A transmitter's buffers and converter. What they still hold when it is stopped is never sent.
struct Dac {
    double rate = 1, emptyAt = 0, dry = 0, unplug = number("unplug");
    size_t capacity = 0;
    std::vector<std::vector<Sample>> channels;

    size_t taken() const { return channels.empty() ? 0 : channels[0].size(); }
    size_t held() const { return size_t(std::clamp((emptyAt - now()) * rate, 0.0, double(taken()))); }
    bool isGone() const { return double(taken()) >= unplug; }

    bool waitForRoom(size_t count, double timeout) {
        for (const double end = now() + timeout; isGone() || held() + count > capacity; sleep(5e-4))
            if (now() > end) return false;
        return true;
    }
    void push(const std::vector<std::vector<Sample>> &more) {
        if (taken() > 0) dry += std::max(0.0, now() - emptyAt);
        emptyAt = std::max(emptyAt, now()) + double(more[0].size()) / rate;
        channels.resize(more.size());
        for (size_t c = 0; c < more.size(); c++) channels[c].insert(channels[c].end(), more[c].begin(), more[c].end());
    }
    void stop() {
        const size_t sent = taken() - held();
        for (size_t c = 0; c < channels.size(); c++)
            std::ofstream(std::to_string(c) + ".cf32").write(reinterpret_cast<char *>(channels[c].data()), 8 * sent);
        note("dry_us", long(1e6 * dry));
        channels.clear();
    }
};

// A receiver's converter. It plays air.cf32 again and again; without that, I counts the samples in steps of 2^-24.
struct Adc {
    double rate = 1, began = 0, unplug = number("unplug");
    size_t position = 0;
    std::vector<Sample> air;

    void start(double sampleRate, double delay = 0) {
        std::ifstream file("air.cf32", std::ios::ate);
        air.resize(file ? size_t(file.tellg()) / 8 : 0);
        file.seekg(0).read(reinterpret_cast<char *>(air.data()), 8 * air.size());
        rate = sampleRate, began = now() + delay, position = 0;
    }
    bool isGone() const { return double(position) >= unplug; }
    double timeUntil(size_t count) const { return began + double(position + count) / rate - now(); }
    Sample next() {
        const size_t index = position++;
        return air.empty() ? Sample(float(index) / (1 << 24), 0.5f) : air[index % air.size()];
    }
    // The next sample's I and Q as integers that saturate.
    template <typename Integer> void next(Integer *parts, float scale, float offset = 0) {
        const Sample sample = next();
        for (float part : {sample.real(), sample.imag()})
            *parts++ = Integer(std::lround(std::clamp(part, -1.f, 1.f) * scale + offset));
    }
};

} // namespace bench
