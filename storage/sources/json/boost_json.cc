// Boost.JSON is compiled in, so that Boost is headers alone and can be unpacked anywhere.

#include <boost/json/src.hpp>
