#pragma once

#define PCD_VERSION "0.1.0"
