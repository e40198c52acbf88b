// The extension module gr_ddstc._tags: the loops over a block's input tags, of which there is one for each frame.
// Making a Python object of a tag takes longer than decoding its frame. blocks/runtime/tag_loops.py has the contract.
#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <utility>

namespace py = pybind11;

namespace {

gr::block_detail_sptr running(const gr::block& block)
{
    if (auto detail = block.detail())
        return detail;
    throw std::invalid_argument("the block is not running");
}

// The tags on the next items that `wanted` picks. GNU Radio's own call would copy all, at three atomic counts each.
template <class Wanted>
std::vector<gr::tag_t> tags_ahead(const gr::block& block, uint64_t count, Wanted wanted)
{
    const auto reader = running(block)->input(0);
    const auto buffer = reader->buffer();
    const uint64_t first = reader->nitems_read(), delay = reader->sample_delay();
    std::vector<gr::tag_t> tags;
    const gr::thread::scoped_lock lock(*reader->mutex());
    for (auto at = buffer->get_tags_lower_bound(first - std::min(first, delay));
         at != buffer->get_tags_end() && at->first + delay < first + count; ++at)
        if (wanted(at->first + delay, at->second.key))
            tags.emplace_back(at->second).offset += delay;
    return tags;
}

std::vector<gr::tag_t> irregular_tags(const gr::block& block, uint64_t count, const pmt::pmt_t& key, uint64_t period,
                                      std::optional<uint64_t> phase)
{
    if (period == 0)
        throw std::invalid_argument("the period must be at least 1");
    return tags_ahead(block, count, [&](uint64_t offset, const pmt::pmt_t& own_key) {
        const auto before = std::exchange(phase, own_key == key ? std::optional(offset % period) : std::nullopt);
        return !phase || phase != before;
    });
}

void pass_tags(const gr::block& block, uint64_t count, const pmt::pmt_t& but_key, int outputs)
{
    const auto detail = running(block);
    if (outputs > detail->noutputs())
        throw std::invalid_argument("the block has fewer outputs");
    for (const auto& tag : tags_ahead(block, count, [&](uint64_t, const pmt::pmt_t& key) { return key != but_key; }))
        for (int port = 0; port < outputs; ++port)
            detail->add_item_tag(port, tag);
}

} // namespace

PYBIND11_MODULE(_tags, module)
{
    module.def("irregular_tags", &irregular_tags);
    module.def("pass_tags", &pass_tags);
    // A GNU Radio built with another pybind11 has types that this module cannot take.
    module.def("name_of", [](const gr::block& block) { return block.name(); });
}
