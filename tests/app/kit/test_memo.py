import weakref

from app.kit.memo import kept_with_first


class Owner:
    pass


def test_a_result_is_kept_for_its_own_owner_and_goes_with_it():
    make, one, other = kept_with_first(10)(lambda owner, name: Owner()), Owner(), Owner()
    assert make(one, "a") is make(one, "a")
    assert make(other, "a") is not make(one, "a") is not make(one, "b")
    result = weakref.ref(make(one, "a"))
    del one
    assert result() is None


def test_no_more_than_so_many_are_kept():
    make, owner = kept_with_first(10)(lambda owner, name: Owner()), Owner()
    results = [weakref.ref(make(owner, number)) for number in range(95)]
    assert 0 < sum(result() is not None for result in results) <= 10
