// A stand-in for libhackrf, under the real SoapyHackRF module. It follows hackrf.c. See bench.hpp for its files.
//
//   hesitate=S       it sends nothing for S seconds after its first transfers

#include <libhackrf/hackrf.h>

#include <atomic>
#include <cstring>
#include <deque>
#include <utility>

#include "bench.hpp"

using namespace bench;

struct hackrf_device {
    double rate = 10e6;
    std::atomic<bool> isStreaming{false};
    std::thread thread;
};

namespace {

constexpr int TRANSFERS = 4, TRANSFER_BYTES = 262144;
constexpr uint32_t FILTERS[] = {1750000, 2500000,  3500000,  5000000,  5500000,  6000000,  7000000,  8000000,
                                9000000, 10000000, 12000000, 14000000, 15000000, 20000000, 24000000, 28000000};
using Buffer = std::vector<uint8_t>;

void call(hackrf_sample_block_cb_fn callback, hackrf_device *device, Buffer &buffer, void *context) {
    hackrf_transfer transfer{device, buffer.data(), TRANSFER_BYTES, TRANSFER_BYTES, context, context};
    callback(&transfer);
}

int stop(hackrf_device *device) {
    device->isStreaming = false;
    if (device->thread.joinable()) device->thread.join();
    return HACKRF_SUCCESS;
}

} // namespace

int hackrf_start_tx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    // All transfers are filled before this returns, and each again when it has been sent.
    std::deque<Buffer> transfers(TRANSFERS, Buffer(TRANSFER_BYTES));
    for (Buffer &buffer : transfers) call(callback, device, buffer, context);
    device->isStreaming = true;
    device->thread = std::thread([=, writer = gettid()]() mutable {
        std::ofstream sent("0.cf32");
        sleep(number("hesitate", 0));
        for (double samples = 0; samples < number("unplug"); samples += TRANSFER_BYTES / 2) {
            sleep(TRANSFER_BYTES / 2 / device->rate);
            // By then the writer has filled the module's ring, or has nothing left.
            waitUntilAsleep(writer);
            if (!device->isStreaming) break;
            std::vector<float> parts;
            for (uint8_t byte : transfers.front()) parts.push_back(int8_t(byte) / 127.f);
            sent.write(reinterpret_cast<char *>(parts.data()), 4 * parts.size());
            transfers.push_back(std::move(transfers.front()));
            transfers.pop_front();
            call(callback, device, transfers.back(), context);
        }
    });
    return HACKRF_SUCCESS;
}

int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    device->isStreaming = true;
    device->thread = std::thread([=] {
        Adc adc;
        Buffer buffer(TRANSFER_BYTES);
        for (adc.start(device->rate); device->isStreaming && !adc.isGone(); call(callback, device, buffer, context)) {
            for (int at = 0; at < TRANSFER_BYTES; at += 2) adc.next(reinterpret_cast<int8_t *>(&buffer[at]), 127);
            sleep(adc.timeUntil(0));
        }
    });
    return HACKRF_SUCCESS;
}

int hackrf_stop_tx(hackrf_device *device) { return stop(device); }
int hackrf_stop_rx(hackrf_device *device) { return stop(device); }
int hackrf_is_streaming(hackrf_device *device) {
    return device->isStreaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

uint32_t hackrf_compute_baseband_filter_bw(const uint32_t hertz) {
    return *std::max(std::upper_bound(std::begin(FILTERS), std::end(FILTERS), hertz) - 1, std::begin(FILTERS));
}
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t hertz) {
    return hackrf_compute_baseband_filter_bw(hertz - 1);
}
int hackrf_set_baseband_filter_bandwidth(hackrf_device *, const uint32_t hertz) { return note("bandwidth", hertz), 0; }
int hackrf_set_sample_rate(hackrf_device *device, const double rate) {
    note("rate", device->rate = rate);
    return hackrf_set_baseband_filter_bandwidth(device, hackrf_compute_baseband_filter_bw(uint32_t(0.75 * rate)));
}
int hackrf_set_freq(hackrf_device *, const uint64_t hertz) { return note("frequency", hertz), 0; }
int hackrf_set_amp_enable(hackrf_device *, const uint8_t) { return 0; }
int hackrf_set_antenna_enable(hackrf_device *, const uint8_t) { return 0; }
int hackrf_set_lna_gain(hackrf_device *, uint32_t) { return 0; }
int hackrf_set_vga_gain(hackrf_device *, uint32_t) { return 0; }
int hackrf_set_txvga_gain(hackrf_device *, uint32_t) { return 0; }

int hackrf_init() { return 0; }
int hackrf_exit() { return 0; }
hackrf_device_list_t *hackrf_device_list() {
    return new hackrf_device_list_t{nullptr, nullptr, nullptr, 1, nullptr, 1};
}
void hackrf_device_list_free(hackrf_device_list_t *list) { delete list; }

static bool isOpen = false;
int hackrf_open_by_serial(const char *const, hackrf_device **device) {
    if (std::exchange(isOpen, true)) return HACKRF_ERROR_LIBUSB;
    return *device = new hackrf_device, 0;
}
int hackrf_device_list_open(hackrf_device_list_t *, int, hackrf_device **device) {
    return hackrf_open_by_serial("", device);
}
int hackrf_close(hackrf_device *device) { return stop(device), delete device, isOpen = false, 0; }

int hackrf_board_id_read(hackrf_device *, uint8_t *id) { return *id = 2, 0; }
const char *hackrf_board_id_name(enum hackrf_board_id) { return "HackRF One"; }
int hackrf_version_string_read(hackrf_device *, char *version, uint8_t) { return std::strcpy(version, "2022.09.1"), 0; }
int hackrf_board_partid_serialno_read(hackrf_device *, read_partid_serialno_t *ids) {
    return *ids = {{1, 2}, {0, 0, 3, 4}}, 0;
}
int hackrf_si5351c_read(hackrf_device *, uint16_t, uint16_t *value) { return *value = 0x51, 0; }
const char *hackrf_error_name(enum hackrf_error) { return "USB error"; }
