import itertools
import threading

import pytest

from genodb._app.runtime.parallel import ordered_map, thread_count


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("count", [0, 1, 2, 50])
def test_results_are_those_of_map(threads, count):
    assert list(ordered_map(str, range(count), threads)) == list(map(str, range(count)))


def test_order_holds_when_a_later_item_finishes_first():
    second_done = threading.Event()

    def work(item):
        assert item or second_done.wait(10)
        second_done.set()
        return item

    assert list(ordered_map(work, [0, 1], 2)) == [0, 1]


def test_it_reads_little_ahead_and_closing_ends_its_threads():
    before = set(threading.enumerate())
    items = itertools.count()
    results = ordered_map(str, items, 2)
    assert next(results) == "0"
    results.close()
    assert next(items) <= 5
    assert set(threading.enumerate()) <= before


def test_an_error_comes_in_its_turn():
    results = ordered_map(lambda item: 6 // item, [1, 2, 0, 3], 2)
    assert [next(results), next(results)] == [6, 3]
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_the_thread_setting(monkeypatch):
    monkeypatch.setenv("GENODB_THREADS", "37")
    assert thread_count() == 37
    monkeypatch.setenv("GENODB_THREADS", "0")
    assert thread_count() >= 1
