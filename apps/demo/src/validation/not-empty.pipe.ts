import { BadRequestException, Injectable, type PipeTransform } from '@nestjs/common';

/** Refuses a partial update that sets nothing. */
@Injectable()
export class NotEmptyPipe implements PipeTransform<object, object> {
  transform(body: object): object {
    if (Object.values(body).some((value) => value !== undefined)) return body;
    throw new BadRequestException('The body must be a JSON object with at least one property');
  }
}
