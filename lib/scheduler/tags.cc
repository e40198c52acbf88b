// The extension module gr_ddstc._tags: the loops over a block's tags, of which there is one for each frame.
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

// Shows each tag on the next items. GNU Radio's own call would copy all, at three atomic counts each.
template <class Visit>
void visit_tags(const gr::block& block, uint64_t count, Visit visit)
{
    const auto reader = running(block)->input(0);
    const auto buffer = reader->buffer();
    const uint64_t first = reader->nitems_read(), delay = reader->sample_delay();
    const gr::thread::scoped_lock lock(*reader->mutex());
    for (auto at = buffer->get_tags_lower_bound(first - std::min(first, delay));
         at != buffer->get_tags_end() && at->first + delay < first + count; ++at) {
        if (!delay) {
            visit(at->second);
            continue;
        }
        gr::tag_t moved = at->second;
        moved.offset += delay;
        visit(moved);
    }
}

std::vector<gr::tag_t> irregular_tags(const gr::block& block, uint64_t count, const pmt::pmt_t& key, uint64_t period,
                                      std::optional<uint64_t> phase)
{
    if (period == 0)
        throw std::invalid_argument("the period must be at least 1");
    std::vector<gr::tag_t> found;
    visit_tags(block, count, [&](const gr::tag_t& tag) {
        const auto before = std::exchange(phase, tag.key == key ? std::optional(tag.offset % period) : std::nullopt);
        if (!phase || phase != before)
            found.push_back(tag);
    });
    return found;
}

void pass_tags(const gr::block& block, uint64_t count, const pmt::pmt_t& but_key, int outputs)
{
    const auto detail = running(block);
    if (outputs > detail->noutputs())
        throw std::invalid_argument("the block has fewer outputs");
    for (int port = 0; port < outputs; ++port)
        visit_tags(block, count, [&, output = detail->output(port)](const gr::tag_t& tag) {
            if (tag.key != but_key)
                output->add_item_tag(tag);
        });
}

void tag_periodically(const gr::block& block, uint64_t first, uint64_t end, const pmt::pmt_t& key, uint64_t period)
{
    if (period == 0)
        throw std::invalid_argument("the period must be at least 1");
    const auto output = running(block)->output(0);
    gr::tag_t tag;
    tag.key = key;
    tag.value = pmt::from_long(static_cast<long>(period));
    for (tag.offset = (first + period - 1) / period * period; tag.offset < end; tag.offset += period)
        output->add_item_tag(tag);
}

} // namespace

PYBIND11_MODULE(_tags, module)
{
    module.def("irregular_tags", &irregular_tags);
    module.def("pass_tags", &pass_tags, py::call_guard<py::gil_scoped_release>());
    module.def("tag_periodically", &tag_periodically, py::call_guard<py::gil_scoped_release>());
    // A GNU Radio built with another pybind11 has types that this module cannot take.
    module.def("name_of", [](const gr::block& block) { return block.name(); });
}
