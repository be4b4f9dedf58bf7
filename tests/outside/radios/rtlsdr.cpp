// A stand-in for librtlsdr with an R820T, under the real SoapyRTLSDR module. See bench.hpp for its files.

#include <rtl-sdr.h>

#include <atomic>
#include <cstring>

#include "bench.hpp"

using namespace bench;

struct rtlsdr_dev {
    uint32_t rate = 0, frequency = 0;
    int gain = 0;
    pid_t reader = 0;
    std::atomic<bool> isCancelled{false};
};

int rtlsdr_read_async(rtlsdr_dev_t *device, rtlsdr_read_async_cb_t callback, void *context, uint32_t, uint32_t bytes) {
    Adc adc;
    std::vector<unsigned char> buffer(bytes);
    // The module drops all that comes before its first read.
    waitUntilAsleep(device->reader);
    for (adc.start(device->rate); !device->isCancelled && !adc.isGone(); callback(buffer.data(), bytes, context)) {
        for (uint32_t at = 0; at < bytes; at += 2) adc.next(&buffer[at], 127.4f, 127.4f);
        sleep(adc.timeUntil(0));
        note("buffer");
    }
    return adc.isGone() ? -1 : 0;
}
int rtlsdr_cancel_async(rtlsdr_dev_t *device) { return device->isCancelled = true, 0; }
int rtlsdr_reset_buffer(rtlsdr_dev_t *device) { return device->reader = gettid(), device->isCancelled = false, 0; }

int rtlsdr_set_sample_rate(rtlsdr_dev_t *device, uint32_t rate) {
    if (rate <= 225000 || rate > 3200000 || (rate > 300000 && rate <= 900000)) return -EINVAL;
    // Its resampler divides 28.8 MHz by a ratio with 20 bits after the point.
    const double clock = 28.8e6 * (1 << 22);
    const uint32_t ratio = uint32_t(clock / rate) & 0x0ffffffc;
    return note("rate", device->rate = uint32_t(clock / (ratio | (ratio & 0x08000000) << 1))), 0;
}
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t *device) { return device->rate; }
int rtlsdr_set_center_freq(rtlsdr_dev_t *device, uint32_t hertz) {
    return note("frequency", device->frequency = hertz), 0;
}
uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t *device) { return device->frequency; }
int rtlsdr_set_freq_correction(rtlsdr_dev_t *, int ppm) { return ppm == 0 ? -2 : 0; }
int rtlsdr_get_freq_correction(rtlsdr_dev_t *) { return 0; }
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t *, uint32_t hertz) { return note("bandwidth", hertz), 0; }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *, int isManual) { return note("manual_gain", isManual), 0; }
int rtlsdr_set_tuner_gain(rtlsdr_dev_t *device, int tenths) { return note("gain", device->gain = tenths), 0; }
int rtlsdr_get_tuner_gain(rtlsdr_dev_t *device) { return device->gain; }
int rtlsdr_get_tuner_gains(rtlsdr_dev_t *, int *gains) {
    if (gains) gains[0] = 0, gains[1] = 496;
    return 2;
}
enum rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t *) { return RTLSDR_TUNER_R820T; }

uint32_t rtlsdr_get_device_count() { return 1; }
const char *rtlsdr_get_device_name(uint32_t) { return "Generic RTL2832U OEM"; }
int rtlsdr_get_device_usb_strings(uint32_t, char *maker, char *product, char *serial) {
    return std::strcpy(maker, "Realtek"), std::strcpy(product, "RTL2838UHIDIR"), std::strcpy(serial, "00000001"), 0;
}
int rtlsdr_get_index_by_serial(const char *) { return 0; }
int rtlsdr_open(rtlsdr_dev_t **device, uint32_t) { return *device = new rtlsdr_dev, 0; }
int rtlsdr_close(rtlsdr_dev_t *device) { return delete device, 0; }
