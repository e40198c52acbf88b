// The extension module gr_ddstc._kernels.
#include "arrays.h"
#include "kernels.h"

PYBIND11_MODULE(_kernels, module)
{
    ddstc::bind_modem(module);
    ddstc::bind_channel(module);
    ddstc::bind_bits(module);
    ddstc::bind_link(module);
    module.def("vector_paths", &ddstc::vector_paths);
    module.def("use_vector_path", &ddstc::use_vector_path);
}
