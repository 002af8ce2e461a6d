"""What one file may hold. Each limit is far above real use and keeps memory bounded."""

MAX_UPLOAD_BYTES = 20 * 10**9  # as sent to the service, packed or not
MAX_UNPACKED_BYTES = 200 * 10**9
MAX_BYTES_PER_SPECTRUM = 256 * 10**6  # from the end of one spectrum to the end of the next
MAX_MARKUP_PER_SPECTRUM = 2 * 10**6  # XML tags, or lines that are not peaks, in that text
MAX_LINE_LENGTH = 100_000  # characters, in a text format
MAX_PRECURSORS = 10  # of one spectrum; any further ones are passed over
MAX_PEAKS = 500_000
MAX_PEAK_TEXT = 64 * MAX_PEAKS  # characters that one spectrum's peaks may take
MAX_XML_TAG_LENGTH = 4 * 10**6
MAX_XML_DEPTH = 100
MAX_XML_PARAMS = 100_000  # in one spectrum, or in a file's shared groups
MAX_BATCH_PEAKS = 10 * 10**6
# While elution peaks pass. Beyond these, they are followed for a shorter time.
MAX_HELD_MS1_PEAKS = 4 * 10**6
MAX_HELD_MS1_SCANS = 4000
MAX_HELD_MS2_BYTES = 64 * 10**6
MAX_SETTINGS_BYTES = 100_000
