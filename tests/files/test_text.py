"""Decoding gives back the text that was saved, or says why it cannot."""

import codecs

import pytest

from pyrecover import InputError
from pyrecover.files.text import MAX_FILE_BYTES, decode, read_text

TABLE = "sku,description,price\n00123,{},12.5\n00124,plain,8\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_needs_no_guess(encoding, line_end):
    text = TABLE.format("Café 电钻 👩‍🔧")
    assert decode(text.replace("\n", line_end).encode(encoding), "t.csv") == (text, None)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Café crème à 12 €"),
        ("cp1252", "Größe Müller’s £5"),
        ("cp1252", "Débroussailleuse à pièce détachée"),
        ("cp1252", "Græsslåmaskine og støvsuger"),
        ("cp1252", "Tank 5 m³ Ø 12"),
        ("cp1250", "Vrtačka příklepová a řetězová pila"),
        ("cp1250", "Szlifierka kątowa i piła łańcuchowa"),
        ("cp1250", "Fűnyíró és hőlégfúvó"),
        ("cp1254", "Şarjlı ağaç kırıcı"),
        ("cp1257", "Gręžtuvas ir žoliapjovė"),
        ("cp1251", "Дрель аккумуляторная с зарядным устройством"),
        ("gbk", "充电式电钻和电池的套装，适用于家庭使用"),
        ("cp932", "充電式のドリルとバッテリーのセット"),
        ("cp949", "충전식 드릴과 배터리 세트입니다"),
    ],
)
def test_a_code_page_is_recognised_and_reported_as_a_guess(encoding, name):
    text = TABLE.format(name)
    decoded = decode(text.encode(encoding), "t.csv")
    assert decoded.text == text
    assert decoded.guess


def test_one_legacy_letter_does_not_spoil_the_rest_of_a_utf8_file():
    assert decode("Größe Müller,".encode() + b"Caf\xe9", "t.csv").text == "Größe Müller,Café"


def test_a_stated_encoding_is_used_unless_the_file_marks_its_own():
    assert decode("Łódź".encode("cp1250"), "t.csv", "cp1250") == ("Łódź", None)
    assert decode(codecs.BOM_UTF8 + "Łódź".encode(), "t.csv", "cp1250") == ("Łódź", None)


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (b"a\nb\xe9", "utf-8", "line 2, is not valid utf-8"),
        (b"a", "klingon", "Unknown encoding 'klingon'"),
        (b"PK\x03\x04", None, "not a text file"),
        ("abc".encode("utf-16")[:-1], None, "not valid utf-16"),
    ],
)
def test_what_cannot_be_decoded(data, encoding, cause):
    with pytest.raises(InputError, match=cause):
        decode(data, "t.csv", encoding)


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "empty").touch()
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    causes = {"empty": "is empty", "huge": "limit of 200 MB", "no": "does not exist", "": "folder"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)


def test_a_thousand_czech_names():
    words = ["Vrtačka", "Bruska úhlová", "Čerpadlo", "Nůžky", "Sekačka", "Svářečka", "Vysavač"]
    text = "".join(f"{n};{words[n % 7]} {n};1,5\n" for n in range(1000))
    assert decode(text.encode("cp1250"), "t.csv") == (text, "cp1250")
