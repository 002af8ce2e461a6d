"""Small made-up files in each input format."""

import base64
import zlib

import numpy as np

from pepladder.errors import InputError

MZ = [147.11, 276.16, 391.18, 504.27, 605.31, 702.37]
INTENSITY = [10.0, 2000.0, 30.0, 400000.0, 50.0, 6.0]
PEAKS = "".join(f"{mz} {intensity}\n" for mz, intensity in zip(MZ, INTENSITY, strict=True))


def block(*lines, peaks=PEAKS):
    lines = lines or ("TITLE=one", "PEPMASS=400.69", "CHARGE=2+")
    return "BEGIN IONS\n" + "".join(f"{line}\n" for line in lines) + peaks + "END IONS\n"


def cv(number, value="", extra=""):
    """With an accession and no name, as some writers leave it."""
    return f'<cvParam cvRef="MS" accession="MS:{number}" value="{value}" {extra}/>'


def encoded(values, kind="<f8", is_zlib=False):
    data = np.asarray(values).astype(kind).tobytes()
    return base64.b64encode(zlib.compress(data) if is_zlib else data).decode()


def array(role, text, *terms):
    params = "".join(map(cv, (role, *(terms or (1000523, 1000576)))))
    return f"<binaryDataArray>{params}<binary>{text}</binary></binaryDataArray>"


ARRAYS = array(1000514, encoded(MZ)) + array(1000515, encoded(INTENSITY))
ION = cv(1000744, 400.69) + cv(1000041, 2)


def window(target, half_width):
    return cv(1000827, target) + cv(1000828, half_width) + cv(1000829, half_width)


def spectrum(
    number=1, level=2, head="", scan="", ion=ION, isolation="", activation="", arrays=None
):
    precursor = (
        f"<precursorList><precursor><isolationWindow>{isolation}</isolationWindow>"
        f"<selectedIonList><selectedIon>{ion}</selectedIon></selectedIonList>"
        f"<activation>{activation}</activation></precursor></precursorList>"
    )
    return (
        f'<spectrum index="{number}" id="controllerType=0 scan={number}">'
        f"{cv(1000511, level) if level else ''}{head}<scanList><scan>{scan}</scan></scanList>"
        f"{precursor if level != 1 and ion is not None else ''}"
        f"<binaryDataArrayList>{ARRAYS if arrays is None else arrays}</binaryDataArrayList>"
        "</spectrum>\n"
    )


def mzml(*spectra, header=""):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">\n'
        f'{header}<run defaultInstrumentConfigurationRef="IC"><spectrumList>\n'
        f"{''.join(spectra)}</spectrumList></run></mzML>\n"
    )


def xml_scan(number=1, level=2, scan="", precursor='precursorCharge="2"', bits=64, inner=""):
    pairs = encoded(np.column_stack([MZ, INTENSITY]), f">f{bits // 8}", is_zlib=True)
    return (
        f'<scan num="{number}" msLevel="{level}" {scan}>'
        f"<precursorMz {precursor}>400.69</precursorMz>"
        f'<peaks precision="{bits}" compressionType="zlib">{pairs}</peaks>{inner}</scan>\n'
    )


def mzxml(*scans):
    return f"<mzXML><msRun>\n{''.join(scans)}</msRun></mzXML>\n"


# Two spectra each, with the same precursor and peaks.
CLEAN = {
    "mgf": block() * 2,
    "mzml": mzml(spectrum(1), spectrum(2)),
    "mzxml": mzxml(xml_scan(1), xml_scan(2)),
    "ms2": "H\tExtractor\tnone\n" + f"S\t1\t1\t400.69\nZ\t2\t800.37\n{PEAKS}" * 2,
    "dta": f"800.372724 2\n{PEAKS}\n" * 2,
    "pkl": f"400.69 1000.0 2\n{PEAKS}\n" * 2,
}


def facts(spectra):
    return [
        (
            (s.index, s.spectrum_id, s.scan, s.retention_time, s.precursor_mz, s.charges),
            (s.mz.tolist(), s.intensity.tolist(), s.skip_reason),
        )
        for s in spectra
    ]


def until_error(spectra):
    found = []
    try:
        found.extend(spectra)
    except InputError as error:
        return found, error
    return found, None
