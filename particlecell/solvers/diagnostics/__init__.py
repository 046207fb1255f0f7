"""Why a solve could not go on, in physical terms."""
