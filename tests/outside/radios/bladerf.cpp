// A stand-in for libbladeRF with a bladeRF 2.0, under the real SoapyBladeRF module. Its streams follow sync.c, and its
// ranges bladerf2_common.h. See bench.hpp for its files.
//
//   hesitate=S       it sends nothing for S seconds after its first buffer

#include <libbladeRF.h>

#include <cstring>

#include "bench.hpp"

using namespace bench;

struct bladerf {
    // Both directions have one clock, and so one rate.
    double rate = 30.72e6, clockReset = now();
    uint64_t lastClockRead = 0;
    struct {
        bladerf_frequency frequency = 2400000000;
        bladerf_bandwidth bandwidth = 18000000;
        bladerf_gain gain = 0;
    } channels[4];
    bladerf_gain_mode gainMode = BLADERF_GAIN_DEFAULT;

    Dac dac;
    // The buffer being filled, for each channel. Only a full one is sent.
    std::vector<std::vector<Sample>> partial;
    size_t payload = 0;
    double usbTimeout = 0;
    bool hasMetadata = false, isInBurst = false, hasFailed = false;

    Adc adc;
    bool isReceiving = false;

    uint64_t ticks() const { return uint64_t((now() - clockReset) * rate); }
};

int bladerf_sync_config(bladerf *radio, bladerf_channel_layout layout, bladerf_format format, unsigned buffers,
                        unsigned size, unsigned, unsigned timeoutMs) {
    if (layout != BLADERF_TX_X1 && layout != BLADERF_TX_X2) return 0;
    radio->partial.resize(layout == BLADERF_TX_X2 ? 2 : 1);
    radio->hasMetadata = format == BLADERF_FORMAT_SC16_Q11_META;
    // Each message of 512 samples gives 4 of them to its header.
    radio->payload = (radio->hasMetadata ? size / 512 * 508 : size) / radio->partial.size();
    radio->dac.capacity = buffers * radio->payload;
    radio->usbTimeout = timeoutMs / 1e3;
    return 0;
}

int bladerf_sync_tx(bladerf *radio, const void *samples, unsigned count, bladerf_metadata *meta, unsigned timeoutMs) {
    Dac &dac = radio->dac;
    auto &partial = radio->partial;
    dac.rate = radio->rate;
    const uint32_t flags = radio->hasMetadata ? meta->flags : 0;
    if (flags & BLADERF_META_FLAG_TX_BURST_START) {
        if (radio->isInBurst) return BLADERF_ERR_INVAL;
        radio->isInBurst = true;
        dac.emptyAt = now() + number("hesitate", 0);
        if (!(flags & BLADERF_META_FLAG_TX_NOW)) {
            note("timed_us", std::lround((double(meta->timestamp) - double(radio->lastClockRead)) / radio->rate * 1e6));
            dac.emptyAt = radio->clockReset + double(meta->timestamp) / radio->rate;
            radio->hasFailed = dac.emptyAt - now() > radio->usbTimeout;
        }
    }
    if (radio->hasFailed || dac.isGone()) return BLADERF_ERR_IO;
    const auto *parts = static_cast<const int16_t *>(samples);
    const bool ends = flags & BLADERF_META_FLAG_TX_BURST_END;
    for (size_t at = 0; at < count || (ends && !partial[0].empty()); at += partial.size()) {
        // What has been copied stays, and the caller does not learn how much that was.
        if (partial[0].empty() && !dac.waitForRoom(radio->payload, timeoutMs / 1e3))
            return dac.isGone() ? BLADERF_ERR_IO : BLADERF_ERR_TIMEOUT;
        for (size_t c = 0; c < partial.size(); c++) {
            const int16_t *sample = parts + 2 * (at + c);
            partial[c].push_back(at < count ? Sample(wrapped(sample[0], 12), wrapped(sample[1], 12)) : Sample());
        }
        if (partial[0].size() < radio->payload) continue;
        dac.push(partial);
        for (auto &channel : partial) channel.clear();
    }
    radio->isInBurst &= !ends;
    return meta->status = 0;
}

int bladerf_sync_rx(bladerf *radio, void *samples, unsigned count, bladerf_metadata *meta, unsigned) {
    Adc &adc = radio->adc;
    if (!radio->isReceiving) adc.start(radio->rate), radio->isReceiving = true;
    if (adc.isGone()) return BLADERF_ERR_IO;
    sleep(adc.timeUntil(count));
    meta->timestamp = 1000 + adc.position, meta->actual_count = count, meta->status = 0;
    for (unsigned at = 0; at < count; at++) adc.next(static_cast<int16_t *>(samples) + 2 * at, 2047);
    return 0;
}

int bladerf_enable_module(bladerf *radio, bladerf_channel channel, bool isOn) {
    if (!isOn && channel == BLADERF_CHANNEL_TX(0)) radio->dac.stop();
    return 0;
}

int bladerf_get_timestamp(bladerf *radio, bladerf_direction, bladerf_timestamp *ticks) {
    if (radio->dac.isGone()) return BLADERF_ERR_IO;
    return *ticks = radio->lastClockRead = radio->ticks(), 0;
}
int bladerf_config_gpio_read(bladerf *, uint32_t *bits) { return *bits = BLADERF_GPIO_TIMESTAMP, 0; }
int bladerf_config_gpio_write(bladerf *radio, uint32_t bits) {
    if (!(bits & BLADERF_GPIO_TIMESTAMP)) radio->clockReset = now();
    return 0;
}

static const bladerf_range RATES{520834, 61440000, 2, 1}, BANDWIDTHS{200000, 56000000, 1, 1};
static const bladerf_range FREQUENCIES[]{{70000000, 6000000000, 2, 1}, {47000000, 6000000000, 2, 1}};
static const bladerf_range GAINS[]{{-15, 60, 1, 1}, {-23750, 66000, 250, 0.001f}};

int bladerf_set_rational_sample_rate(bladerf *radio, bladerf_channel, bladerf_rational_rate *rate,
                                     bladerf_rational_rate *) {
    if (int64_t(rate->integer) < RATES.min || int64_t(rate->integer) > RATES.max) return BLADERF_ERR_RANGE;
    return radio->rate = double(rate->integer), 0;
}
int bladerf_get_rational_sample_rate(bladerf *radio, bladerf_channel, bladerf_rational_rate *rate) {
    return *rate = {uint64_t(radio->rate), 0, 1}, 0;
}
int bladerf_get_sample_rate_range(bladerf *, bladerf_channel, const bladerf_range **range) {
    return *range = &RATES, 0;
}

int bladerf_set_bandwidth(bladerf *radio, bladerf_channel channel, bladerf_bandwidth hertz, bladerf_bandwidth *) {
    return note("bandwidth", radio->channels[channel].bandwidth = hertz), 0;
}
int bladerf_get_bandwidth(bladerf *radio, bladerf_channel channel, bladerf_bandwidth *hertz) {
    return *hertz = radio->channels[channel].bandwidth, 0;
}
int bladerf_get_bandwidth_range(bladerf *, bladerf_channel, const bladerf_range **range) {
    return *range = &BANDWIDTHS, 0;
}
int bladerf_set_lpf_mode(bladerf *, bladerf_channel, bladerf_lpf_mode) { return BLADERF_ERR_UNSUPPORTED; }

int bladerf_set_frequency(bladerf *radio, bladerf_channel channel, bladerf_frequency hertz) {
    return note("frequency", radio->channels[channel].frequency = hertz), 0;
}
int bladerf_get_frequency(bladerf *radio, bladerf_channel channel, bladerf_frequency *hertz) {
    return *hertz = radio->channels[channel].frequency, 0;
}
int bladerf_get_frequency_range(bladerf *, bladerf_channel channel, const bladerf_range **range) {
    return *range = &FREQUENCIES[channel & 1], 0;
}

int bladerf_set_gain(bladerf *radio, bladerf_channel channel, bladerf_gain gain) {
    // While the automatic gain is on, a receiver ignores this.
    if (BLADERF_CHANNEL_IS_TX(channel) || radio->gainMode == BLADERF_GAIN_MGC) radio->channels[channel].gain = gain;
    return 0;
}
int bladerf_get_gain(bladerf *radio, bladerf_channel channel, bladerf_gain *gain) {
    return *gain = radio->channels[channel].gain, 0;
}
int bladerf_get_gain_range(bladerf *, bladerf_channel channel, const bladerf_range **range) {
    return *range = &GAINS[channel & 1], 0;
}
int bladerf_set_gain_mode(bladerf *radio, bladerf_channel, bladerf_gain_mode mode) { return radio->gainMode = mode, 0; }
int bladerf_get_gain_mode(bladerf *radio, bladerf_channel, bladerf_gain_mode *mode) {
    return *mode = radio->gainMode, 0;
}

void bladerf_init_devinfo(bladerf_devinfo *info) { *info = {}; }
int bladerf_get_devinfo_from_str(const char *, bladerf_devinfo *) { return 0; }
bool bladerf_devinfo_matches(const bladerf_devinfo *, const bladerf_devinfo *) { return true; }
const char *bladerf_backend_str(bladerf_backend) { return "libusb"; }
int bladerf_get_device_list(bladerf_devinfo **list) {
    return *list = new bladerf_devinfo{}, std::strcpy((*list)->serial, "0123456789abcdef0123456789abcdef"), 1;
}
void bladerf_free_device_list(bladerf_devinfo *list) { delete list; }
int bladerf_open_with_devinfo(bladerf **radio, bladerf_devinfo *) { return *radio = new bladerf, 0; }
void bladerf_close(bladerf *radio) { delete radio; }
const char *bladerf_get_board_name(bladerf *) { return "bladerf2"; }
int bladerf_get_serial_struct(bladerf *, bladerf_serial *) { return BLADERF_ERR_UNSUPPORTED; }
size_t bladerf_get_channel_count(bladerf *, bladerf_direction) { return 2; }
int bladerf_get_loopback_modes(bladerf *, const bladerf_loopback_modes **) { return 0; }
