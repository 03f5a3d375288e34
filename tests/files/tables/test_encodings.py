"""Text in a code page comes out as it was written, or the reader asks."""

import pytest

from simengine import AmbiguityError
from simengine.files.histories.history import read_history
from simengine.settings import Reading

WORDS = [
    ("cp1252", "Datum,Artikel,Menge", "Kürbiskernöl,Süßrahmbutter,Käse"),
    ("cp1252", "Date,Produit,Quantité", "Crème brûlée,Pâté en croûte,Thé vert"),
    ("cp1252", "Fecha,Artículo,Cantidad", "Jamón ibérico,Piña,Azúcar 1ª"),
    ("cp1252", "Date,Item,Qty", "Café mug,Baker\u2019s tray 12°,Widget™ £5"),
    ("cp1250", "Data,Towar,Ilość", "Masło śmietankowe,Żółty ser,Mąka pszenna"),
    ("cp1250", "Datum,Zboží,Množství", "Žitný chléb,Čerstvé mléko,Kuřecí řízek"),
    ("cp1251", "Дата,Товар,Количество", "Молоко свежее,Хлеб ржаной,Чай чёрный"),
    ("koi8_r", "Дата,Товар,Количество", "Молоко свежее,Хлеб ржаной,Чай чёрный"),
    ("cp1253", "Ημερομηνία,Προϊόν,Ποσότητα", "Φρέσκο γάλα,Ψωμί,Τυρί φέτα"),
    ("cp1254", "Tarih,Ürün,Miktar", "Şeker,Yoğurt,Zeytinyağ\u0131"),
    ("cp932", "日付,商品名,数量", "緑茶ティーバッグ,しょうゆ,表示ソフト"),
    ("euc_jp", "日付,商品名,数量", "緑茶ティーバッグ,しょうゆ,お米"),
    ("gbk", "日期,商品名称,数量", "绿茶,酱油,东北大米"),
    ("big5", "日期,商品名稱,數量", "綠茶,醬油,台灣白米"),
    ("cp949", "날짜,상품명,수량", "녹차,간장,햅쌀 현미"),
    ("cp874", "วันที่,สินค้า,จำนวน", "ชาเขียว,น้ำปลา,ข้าวหอมมะลิ"),
]


def saved(path, encoding, headings, names):
    rows = [f"2024-01-{day},{name},{day}" for day in range(13, 20) for name in names.split(",")]
    path.write_bytes("\r\n".join([headings, *rows]).encode(encoding))
    return path


@pytest.mark.parametrize(("encoding", "headings", "names"), WORDS)
def test_headings_in_the_language_settle_the_code_page(tmp_path, encoding, headings, names):
    history = read_history(saved(tmp_path / "sales.csv", encoding, headings, names))
    assert set(history.items) == set(names.split(","))


@pytest.mark.parametrize(("encoding", "headings", "names"), WORDS)
def test_under_english_headings_the_names_are_right_or_on_offer(tmp_path, encoding, headings, names):
    path = saved(tmp_path / "sales.csv", encoding, "Date,Item,Qty", names)
    try:
        readings = [read_history(path)]
    except AmbiguityError as question:
        readings = [read_history(path, Reading(**choice.options)) for choice in question.choices]
    assert set(names.split(",")) in [set(history.items) for history in readings]
